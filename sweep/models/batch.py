"""What a model hands to an engine: many variants of one piecewise-linear system."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from sweep.arrays import Floats, Indices


@dataclass(frozen=True)
class Batch:
    """The state x is the departure from a variant's trim, scaled so that |x|² is like an energy.

        ẋ = Σₜ weights[t] terms[t] x + Σⱼ inputs[j] (offsets[j, p] − slopes[j, p] yⱼ)
        y = outputs x

    The first outputs are the hinges. Hinge j is in the piece p for which yⱼ lies between
    `edges[j, p]` and `edges[j, p + 1]`, and the pieces of all hinges together are the regime. The
    first outputs also have `limits`, outside which the model does not hold.

    `terms`, `inputs` and `outputs` have a row for each group of variants that share a structure.
    All else has a row for each variant.
    """

    terms: Floats  # (group, term, state, state)
    inputs: Floats  # (group, hinge, state)
    outputs: Floats  # (group, output, state)

    group: Indices
    weights: Floats  # (variant, term)
    edges: Floats  # (variant, hinge, piece + 1)
    slopes: Floats  # (variant, hinge, piece)
    offsets: Floats  # (variant, hinge, piece)
    trim_piece: Indices  # (variant, hinge)
    trim: Floats  # (variant, output); the outputs at x = 0, for the record
    limits: Floats  # (variant, bounded output, 2)
    start: Floats  # (variant, state)
    step: Floats  # s; short enough to resolve the elastic modes
    duration: Floats  # s
    tolerance: Floats

    def __len__(self) -> int:
        return len(self.group)

    @property
    def trusted_trim(self) -> Floats:
        """NaN where the trim is past the limits: outside the model, however plausible it looks."""
        in_range = np.all((self.limits[..., 0] <= 0) & (self.limits[..., 1] >= 0), axis=1)
        return np.where(in_range[:, None], self.trim, np.nan)

    @property
    def work(self) -> Floats:
        """The multiplications of a flight to its end, were there no switches."""
        return np.asarray(self.duration / self.step * self.start.shape[1] ** 2)

    def take(self, rows: Indices | slice) -> "Batch":
        """Some of the variants, with only the groups that they use."""
        groups, renumbered = np.unique(self.group[rows], return_inverse=True)
        arrays = {
            name: array[groups if name in SHARED else rows] for name, array in vars(self).items()
        }
        return dataclasses.replace(Batch(**arrays), group=renumbered)

    def regime(self, row: int, pieces: Indices) -> tuple[Floats, Floats]:
        """A and b of ẋ = A x + b, for one variant with its hinges in the given pieces."""
        group, hinges = self.group[row], np.arange(len(pieces))
        inputs, angles = self.inputs[group].T, self.outputs[group, hinges]
        matrix = np.tensordot(self.weights[row], self.terms[group], axes=1)
        springs = inputs * self.slopes[row, hinges, pieces] @ angles
        return matrix - springs, inputs @ self.offsets[row, hinges, pieces]


SHARED = ("terms", "inputs", "outputs")


def join(batches: list[Batch]) -> Batch:
    """One batch from several whose systems have the same size."""
    arrays = {
        name: np.concatenate([getattr(batch, name) for batch in batches])
        for name in vars(batches[0])
    }
    firsts = np.cumsum([0, *(len(batch.terms) for batch in batches[:-1])])
    arrays["group"] += np.repeat(firsts, [len(batch) for batch in batches])
    return Batch(**arrays)
