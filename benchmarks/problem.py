"""The problem that every solver gets, and the one yardstick for their accuracy."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import sweep
from sweep.arrays import Floats
from sweep.engines.cpu import CpuEngine
from sweep.engines.dormand_prince import steps
from sweep.models import Batch, batches

ACCURACY = 1e-6
SPEEDS = np.linspace(137, 140.5, 8)


@dataclass(frozen=True)
class Problem:
    """ẋ = matrix x + push · moment, where the moment is offset − slope · (angle · x).

    The hinge is soft (side 0) below `edge` and stiff (side 1) above, where it starts.
    """

    batch: Batch
    duration: float
    matrices: Floats  # (variant, state, state), without the hinge's spring
    push: Floats
    angle: Floats
    edges: Floats
    slopes: Floats  # (variant, side)
    offsets: Floats
    amplitudes: Floats  # of the converged cycles
    periods: Floats

    def side(self, row: int, side: int) -> tuple[Floats, Floats]:
        return self.batch.regime(row, np.array([side]))

    def error(self, row: int, state: Floats) -> float:
        """The relative error of the hinge's amplitude over the period after a solver's last state.

        The solver is not charged for this, though our own time includes its measurement.
        """
        if not np.isfinite(state).all():
            return np.inf
        batch = dataclasses.replace(self.batch.take(np.array([row])), start=state[None])
        peaks = []
        for step in steps(batch, 0):
            peaks += [self.angle @ step.path(time) for time in step.turning(self.angle)]
            if step.time > self.periods[row]:
                break
        return abs(np.ptp(peaks) / 2 / self.amplitudes[row] - 1) if peaks else np.inf


# Flies the given variants, and returns their last states.
March = Callable[[Problem, list[int]], Floats]


def one_hinge_problem(duration: float, shapes: int) -> Problem:
    basis = {"mesh.bending_modes": shapes, "mesh.torsion_modes": shapes}
    case = sweep.example("one_hinge").replace({"run.duration": duration, **basis})
    [(_, batch)] = batches(case, {"flow.speed": SPEEDS}, len(SPEEDS))
    long = np.ones(len(batch))
    converged = CpuEngine().survey(
        dataclasses.replace(batch, duration=20 * long, tolerance=1e-10 * long, step=batch.step / 8)
    )
    assert (converged["outcome"] == sweep.Outcome.PERIODIC).all()
    return Problem(
        batch=batch,
        duration=duration,
        matrices=np.tensordot(batch.weights, batch.terms[0], axes=1),
        push=batch.inputs[0, 0],
        angle=batch.outputs[0, 0],
        edges=batch.edges[:, 0, 1],
        slopes=batch.slopes[:, 0, :2],
        offsets=batch.offsets[:, 0, :2],
        amplitudes=converged["amplitudes"][:, 0],
        periods=1 / converged["frequency"],
    )
