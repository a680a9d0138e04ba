"""Any system of first order with hinges, as a batch of the piecewise-linear kernels."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from sweep.arrays import Floats
from sweep.case import Case
from sweep.models.batch import Batch
from sweep.models.springs import Springs, coupled_balance
from sweep.models.values import Values, combine
from sweep.structure.pieces import stiff_slope

# The limit of an output that is given none. A linear flutter still reaches it.
UNBOUNDED = 1e30

_MOST_BYTES = 2**24  # of the matrices that are solved at once
# A decay this slow, per step, settles the states that nothing drives: lags at no speed, say.
_LEAK = 1e-13


@dataclass(frozen=True)
class System:
    """ẋ = Σ weights[t] terms[t] x + Σ factors[l] loads[l] + Σ inputs[j] momentⱼ, y = outputs x."""

    terms: Floats
    loads: Floats
    inputs: Floats
    outputs: Floats

    def rescaled(self, scale: Floats) -> "System":
        """For the state `scale` times x."""
        terms = self.terms * scale[:, None] / scale
        return System(terms, self.loads * scale, self.inputs * scale, self.outputs / scale)

    def matrices(self, weights: Floats, slopes: Floats) -> Floats:
        """Of several variants, with these springs at their hinges."""
        hinges, size = self.inputs.shape
        springs = -self.inputs[:, :, None] * self.outputs[:hinges, None]
        parts = np.concatenate([self.terms, springs]).reshape(-1, size * size)
        return combine(np.hstack([weights, slopes]), parts).reshape(-1, size, size)

    def blocks(self, count: int) -> list[slice]:
        """Of variants, so few that their matrices fit in memory together."""
        most = max(_MOST_BYTES // self.terms[0].nbytes, 1)
        return [slice(first, first + most) for first in range(0, count, most)]


def held_slopes(case: Case, soft: Collection[str] = ()) -> Floats:
    """With the named hinges soft, and the others stiff."""
    return np.array([h.soft_stiffness if n in soft else stiff_slope(h) for n, h in case.hinges])


def gap_kicks(value: Values) -> Floats:
    """Within its gap a hinge feels no spring, so a nudge would never find its cycle."""
    loose = np.array([hinge.law == "freeplay" for _, hinge in value.case.hinges], dtype=bool)
    return np.where(loose, 2 * value.of_hinges("gap"), 0)


def system_batch(
    system: System,
    value: Values,
    weights: Floats,
    factors: Floats,
    start: Floats,
    step: Floats,
    limits: Floats,
    band: Floats,
) -> Batch:
    """Each array has a row for each variant. `limits` bound the size of each output."""
    springs, hinges = Springs.of(value.laws(), value.count), len(system.inputs)
    trim, pieces = np.zeros(limits.shape), springs.rest_pieces
    forcing = combine(factors, system.loads)
    shifted = springs.rest_angle.any(axis=1) | value.of_hinges("preload").any(axis=1)
    loaded = np.flatnonzero(forcing.any(axis=1) | shifted)
    with np.errstate(all="ignore"):  # One variant's overflow is its own failure, not its batch's.
        for rows in (loaded[block] for block in system.blocks(len(loaded))):
            own = springs.take(rows)
            matrices = system.matrices(weights[rows], own.slopes.max(axis=2))
            matrices -= (_LEAK / step[rows])[:, None, None] * np.eye(start.shape[1])
            pushes = np.broadcast_to(system.inputs, (len(rows), *system.inputs.shape))
            pushes = np.concatenate([forcing[rows, None], pushes], axis=1).swapaxes(1, 2)
            moved = -system.outputs @ np.linalg.solve(matrices, pushes)
            angles, pieces[rows], moments = coupled_balance(
                own, moved[:, :hinges, 0], moved[:, :hinges, 1:]
            )
            trim[rows] = moved[..., 0] + (moved[..., 1:] @ moments[..., None])[..., 0]
            trim[rows, :hinges] = angles
            trim[rows[np.isinf(angles).any(axis=1)]] = 10 * UNBOUNDED
        seen = springs.seen_from(np.nan_to_num(trim[:, :hinges]), pieces)
    return Batch(
        terms=system.terms[None],
        inputs=system.inputs[None],
        outputs=system.outputs[None],
        group=np.zeros(value.count, dtype=np.intp),
        weights=weights,
        **seen,
        trim=trim,
        limits=np.stack([-limits - trim, limits - trim], axis=2),
        start=start,
        step=step,
        band=band,
        duration=value("run.duration"),
        tolerance=value("run.tolerance"),
    )
