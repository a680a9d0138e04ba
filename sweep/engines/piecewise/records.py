"""A piecewise-linear batch as the kernels see it: its sizes, its records and its memory."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from sweep.engines.criteria import SPECTRUM_LINES
from sweep.models.piecewise.batch import PiecewiseBatch
from sweep.native import record_type

GUARDS_PER_HINGE = 5  # the rows that enclose a hinge's path over a step
# The fastest root may be about 2**38 times faster than the step.
DEEPEST_RUNG = 40
LEAP_TERMS = 16  # of the polynomials with which a step leaps over a switch
AHEAD = 8  # the steps at which the kernels look ahead at once
_USUAL_RUNGS = 14
_MOST_LADDERS = 1024


@dataclass(frozen=True)
class PiecewiseSizes:
    """The sizes of a piecewise-linear batch, which its kernels are compiled for."""

    states: int
    terms: int
    hinges: int
    pieces: int
    outputs: int
    bounded: int  # the outputs that have limits

    main = "piecewise/piecewise.cpp"
    by_columns = ("terms",)
    scalars = 0

    @staticmethod
    def of(batch: PiecewiseBatch) -> "PiecewiseSizes":
        """The sizes of this batch."""
        _, terms, states, _ = batch.terms.shape
        _, hinges, pieces = batch.slopes.shape
        return PiecewiseSizes(
            states, terms, hinges, pieces, batch.outputs.shape[1], batch.limits.shape[1]
        )

    @property
    def final_state_size(self) -> int:
        """The length of the state in which a flight ends."""
        return self.states

    @property
    def spare_rows(self) -> int:
        """The number of rows below a kernel matrix's states, for switch guards or for outputs."""
        return max((GUARDS_PER_HINGE - 1) * self.hinges + self.bounded, self.outputs)

    @property
    def ladders(self) -> int:
        """The most ladders kept at once. A ladder is one regime's set of matrix exponentials."""
        return int(min(self.pieces**self.hinges, _MOST_LADDERS))

    @property
    def shared_type(self) -> np.dtype[np.void]:
        """The record type of a group of variants with one structure, as the kernels read it."""
        return record_type(
            terms=(self.terms, self.states, self.states),
            inputs=(self.hinges, self.states),
            outputs=(self.outputs, self.states),
        )

    @property
    def variant_type(self) -> np.dtype[np.void]:
        """The record type of one variant, as the kernels read it."""
        return record_type(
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
        """The scratch memory with which a thread or a warp can march any variant.

        It holds two ladders of matrix exponentials, since a leap over a switch needs both at once.
        """
        return self._bytes(ladders=2, rungs=DEEPEST_RUNG + 1)

    @property
    def ample_bytes(self) -> int:
        """The scratch memory with which a thread or warp seldom recomputes a regime's matrices."""
        return max(self._bytes(self.ladders, _USUAL_RUNGS), self.least_bytes)

    def definitions(self) -> list[str]:
        """Lines of C++ that define the sizes and constants of these kernels."""
        constants = {
            **{name.upper(): value for name, value in dataclasses.asdict(self).items()},
            "SPARE_ROWS": self.spare_rows,
            "GUARDS_PER_HINGE": GUARDS_PER_HINGE,
            "LEAP_TERMS": LEAP_TERMS,
            "AHEAD": AHEAD,
            "MOST_LADDERS": self.ladders,
            "DEEPEST_RUNG": DEEPEST_RUNG,
        }
        return [f"constexpr auto {name} = {value};" for name, value in constants.items()]

    def _bytes(self, ladders: int, rungs: int) -> int:
        """The bytes of scratch memory for `ladders` regimes of `rungs` matrix exponentials each."""

        def padded(rows: int) -> int:
            """`rows` rounded up to a multiple of 32: a warp, which is the widest of the targets."""
            return -(-rows // 32) * 32

        matrix = (self.states + 1) * padded(self.states + self.spare_rows)
        probe = (self.states + 1) * 3 * padded(self.outputs)
        paths = (self.hinges + self.outputs) * ((self.states + 1) * padded(LEAP_TERMS) + 8)
        kicks = max(self.hinges, 1) * (LEAP_TERMS * padded(self.states + self.spare_rows) + 8)
        ahead = (3 * (self.outputs + 1) + self.bounded) * AHEAD
        outlook = (self.states + 1) * ahead + (AHEAD - 2) * matrix + 8
        scratch = (
            4 * matrix + 3 * (SPECTRUM_LINES + padded(self.outputs)) + padded(4 * self.ladders)
        )
        return 8 * (scratch + ladders * (probe + paths + kicks + outlook + (1 + rungs) * matrix))
