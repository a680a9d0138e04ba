"""What a model hands to an engine: many variants of one system."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from sweep.arrays import Floats, Indices


@dataclass(frozen=True)
class Variants:
    """The arrays in `SHARED` have a row for each group of variants that share a structure. All
    else has a row for each variant."""

    SHARED: ClassVar[tuple[str, ...]]

    terms: Floats  # (group, term, row, column)
    group: Indices
    weights: Floats  # (variant, term)
    trim: Floats  # (variant, output), for the record
    start: Floats  # (variant, state)
    step: Floats  # s; short enough to resolve the elastic modes
    band: Floats  # (variant, 2): Hz, between which the air loads rest on data
    duration: Floats  # s
    tolerance: Floats

    def __len__(self) -> int:
        return len(self.group)

    @property
    def order(self) -> int:
        """The number of states."""
        return int(self.start.shape[1])

    @property
    def trusted_trim(self) -> Floats:
        """NaN where the trim is past the limits: outside the model, however plausible it looks."""
        return self.trim

    @property
    def lost_trim(self) -> NDArray[np.bool_]:
        """Whether the search for each variant's trim did not converge."""
        return np.asarray(np.isnan(self.trim).any(axis=1))

    @property
    def origin(self) -> Floats:
        """The outputs from which a trace is measured."""
        return self.trim

    @property
    def work(self) -> Floats:
        """The multiplications of a flight to its end, were there no switches."""
        return np.asarray(self.duration / self.step * self.start.shape[1] ** 2)

    @property
    def form(self) -> tuple[tuple[int, ...], ...]:
        """Batches of one form can be joined."""
        return tuple(array.shape[1:] for array in vars(self).values())

    @property
    def forced(self) -> NDArray[np.bool_]:
        """Whether the air keeps shaking it."""
        return np.zeros(len(self), bool)

    def continued(self, states: Floats) -> Self:
        """Starting from the states in which an engine left these variants."""
        return dataclasses.replace(self, start=states)

    def motions(self, states: Floats) -> Floats:
        """Those states, in a form that holds in another flow and on other hinge laws."""
        raise NotImplementedError

    def resumed(self, motions: Floats, share: Floats) -> Self:
        """Starting from `motions`, with a `share` of each variant's own disturbance added."""
        raise NotImplementedError

    def take(self, rows: Indices | slice) -> Self:
        """Some of the variants, with only the groups that they use."""
        groups, renumbered = np.unique(self.group[rows], return_inverse=True)
        arrays = {
            name: array[groups if name in self.SHARED else rows]
            for name, array in vars(self).items()
        }
        return dataclasses.replace(type(self)(**arrays), group=renumbered)


@dataclass(frozen=True)
class Batch(Variants):
    """The state x is the departure from a variant's trim, scaled so that |x|² is like an energy.

        ẋ = Σₜ weights[t] terms[t] x + Σⱼ inputs[j] (offsets[j, p] − slopes[j, p] yⱼ)
        y = outputs x

    The first outputs are the hinges. Hinge j is in the piece p for which yⱼ lies between
    `edges[j, p]` and `edges[j, p + 1]`, and the pieces of all hinges together are the regime. The
    first outputs also have `limits`, outside which the model does not hold.
    """

    SHARED = ("terms", "inputs", "outputs", "frame")

    inputs: Floats  # (group, hinge, state)
    outputs: Floats  # (group, output, state)

    edges: Floats  # (variant, hinge, piece + 1)
    slopes: Floats  # (variant, hinge, piece)
    offsets: Floats  # (variant, hinge, piece)
    trim_piece: Indices  # (variant, hinge)
    limits: Floats  # (variant, bounded output, 2)
    # (group, row, state): the state in fixed coordinates; empty if no flow or law changes its own.
    frame: Floats = field(default_factory=lambda: np.zeros((1, 0, 0)))

    @property
    def trusted_trim(self) -> Floats:
        in_range = np.all((self.limits[..., 0] <= 0) & (self.limits[..., 1] >= 0), axis=1)
        return np.where(in_range[:, None], self.trim, np.nan)

    def motions(self, states: Floats) -> Floats:
        return self._each_group(self.frame, states)

    def resumed(self, motions: Floats, share: Floats) -> Self:
        return self.continued(self.states(motions) + share[:, None] * self.start)

    def states(self, motions: Floats) -> Floats:
        """The inverse of `motions`."""
        return self._each_group(np.linalg.pinv(self.frame), motions)

    def _each_group(self, maps: NDArray[Any], rows: Floats) -> Floats:
        return (
            np.array([maps[g] @ row for g, row in zip(self.group, rows, strict=True)])
            if maps.size
            else rows
        )

    def regime(self, row: int, pieces: Indices) -> tuple[Floats, Floats]:
        """A and b of ẋ = A x + b, for one variant with its hinges in the given pieces."""
        group, hinges = self.group[row], np.arange(len(pieces))
        inputs, angles = self.inputs[group].T, self.outputs[group, hinges]
        matrix = np.tensordot(self.weights[row], self.terms[group], axes=1)
        springs = inputs * self.slopes[row, hinges, pieces] @ angles
        return matrix - springs, inputs @ self.offsets[row, hinges, pieces]


def any_frequency(count: int) -> Floats:
    """The `band` of air loads that are no table."""
    return np.tile([0, np.inf], (count, 1))


_Kind = TypeVar("_Kind", bound=Variants)


def join(batches: list[_Kind]) -> _Kind:
    """One batch from several of one form."""
    arrays = {
        name: np.concatenate([getattr(batch, name) for batch in batches])
        for name in vars(batches[0])
    }
    firsts = np.cumsum([0, *(len(batch.terms) for batch in batches[:-1])])
    arrays["group"] += np.repeat(firsts, [len(batch) for batch in batches])
    return type(batches[0])(**arrays)
