"""The computing that a tile asks for, apart from any store or cluster."""

import threading
from dataclasses import dataclass, replace

import numpy as np

from sweep.analysis.boundary import BOUNDARY_VARIABLES, Status, boundary
from sweep.analysis.studies.cells import examine, flown_variables
from sweep.analysis.studies.hysteresis import line_length
from sweep.analysis.variables import ENGINE_MARK, Columns
from sweep.arrays import Floats
from sweep.case import Case
from sweep.engines import ENGINES, Failure, Outcome, choose_engine
from sweep.engines.cuda import use_gpu
from sweep.models import single
from sweep.threads import one_blas_thread

# A launch takes most of the GPU's memory, so a worker's threads take turns.
_gpu_lock = threading.Lock()


@dataclass(frozen=True)
class Device:
    engine: str
    gpu: int | None = None


@dataclass(frozen=True)
class Order:
    """Variants to march; or, with `speeds`, to search for flutter. `case` has no axes."""

    case: Case
    values: dict[str, Floats]
    count: int
    device: Device
    speeds: tuple[float, float] | None = None

    @property
    def unit(self) -> int:
        """The fewest rows that can be flown apart from the others."""
        return 1 if self.speeds else line_length(self.case, self.values)

    def part(self, first: int, last: int) -> "Order":
        values = {path: column[first:last] for path, column in self.values.items()}
        return replace(self, values=values, count=min(last, self.count) - first)


@one_blas_thread()
def carry_out(order: Order) -> Columns:
    if order.speeds:
        return boundary(order.case, order.values, order.count, order.speeds)
    if order.device.gpu is not None:
        use_gpu(order.device.gpu)
    # A task is one of the cluster's threads, and starts no more.
    engine = choose_engine(order.device.engine, threads=1)
    if order.device.gpu is None:
        return examine(order.case, order.values, order.count, engine) | _signature(order)
    with _gpu_lock:
        engine.prepare(single(order.case))
        return examine(order.case, order.values, order.count, engine) | _signature(order)


def given_up(order: Order, failure: Failure) -> Columns:
    """What is stored for variants that cannot be computed."""
    if order.speeds:
        blank = {variable.name: variable.blank(order.count) for variable in BOUNDARY_VARIABLES}
        return blank | {"flutter_status": np.full(order.count, Status.FAILED)}
    blank = {v.name: v.blank(order.count) for v in flown_variables(order.case)}
    blank["outcome"][:], blank["failure"][:] = Outcome.FAILED, failure
    return blank | _signature(order)


def _signature(order: Order) -> Columns:
    return {ENGINE_MARK.name: np.full(order.count, 1 + ENGINES.index(order.device.engine))}
