"""A batch as the kernels see it: its sizes, its records and the memory that it needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.engines.criteria import SPECTRUM_LINES
from sweep.models import Batch

GUARDS_PER_HINGE = 5
# The fastest root may be about 2**38 times faster than the step.
DEEPEST_RUNG = 40
_USUAL_RUNGS = 14
_MOST_LADDERS = 64


@dataclass(frozen=True)
class Sizes:
    """What the kernels are compiled for."""

    states: int
    terms: int
    hinges: int
    pieces: int
    outputs: int
    bounded: int

    @staticmethod
    def of(batch: Batch) -> "Sizes":
        _, terms, states, _ = batch.terms.shape
        _, hinges, pieces = batch.slopes.shape
        return Sizes(states, terms, hinges, pieces, batch.outputs.shape[1], batch.limits.shape[1])

    @property
    def spare_rows(self) -> int:
        return max((GUARDS_PER_HINGE - 1) * self.hinges + self.bounded, self.outputs)

    @property
    def shared_type(self) -> np.dtype[np.void]:
        return _record(
            terms=(self.terms, self.states, self.states),
            inputs=(self.hinges, self.states),
            outputs=(self.outputs, self.states),
        )

    @property
    def variant_type(self) -> np.dtype[np.void]:
        return _record(
            group=(),
            step=(),
            duration=(),
            tolerance=(),
            weights=(self.terms,),
            start=(self.states,),
            edges=(self.hinges, self.pieces + 1),
            slopes=(self.hinges, self.pieces),
            offsets=(self.hinges, self.pieces),
            trim_piece=(self.hinges,),
            limits=(self.bounded, 2),
        )

    @property
    def least_bytes(self) -> int:
        """The memory with which a team can march any variant: room for the deepest ladder."""
        return self._bytes(ladders=1, rungs=DEEPEST_RUNG + 1)

    @property
    def ample_bytes(self) -> int:
        """The memory with which a team seldom builds a ladder twice."""
        ladders = min(self.pieces**self.hinges, _MOST_LADDERS)
        return max(self._bytes(ladders, _USUAL_RUNGS), self.least_bytes)

    def _bytes(self, ladders: int, rungs: int) -> int:
        def padded(rows: int) -> int:  # To a warp, which is the widest of the targets.
            return -(-rows // 32) * 32

        matrix = (self.states + 1) * padded(self.states + self.spare_rows)
        probe = (self.states + 1) * 3 * padded(self.outputs)
        return 8 * (4 * matrix + 3 * SPECTRUM_LINES + ladders * (probe + (1 + rungs) * matrix))


def pack(batch: Batch) -> tuple[NDArray[Any], NDArray[Any]]:
    """The records of the groups and of the variants."""
    sizes = Sizes.of(batch)
    groups = np.zeros(len(batch.terms), sizes.shared_type)
    variants = np.zeros(len(batch), sizes.variant_type)
    for records in (groups, variants):
        for name in records.dtype.names or ():
            array = getattr(batch, name)
            if array.size:  # The kernels read a matrix by columns.
                records[name] = array.swapaxes(2, 3) if name == "terms" else array
    return groups, variants


def _record(**shapes: tuple[int, ...]) -> np.dtype[np.void]:
    """All doubles, so that no compiler pads it. C++ has no empty arrays."""
    return np.dtype([(name, "f8", tuple(max(n, 1) for n in s)) for name, s in shapes.items()])
