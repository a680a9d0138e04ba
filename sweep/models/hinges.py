"""The slopes and the first kicks of a case's hinges, as every model uses them."""

from collections.abc import Collection

import numpy as np

from sweep.arrays import Floats
from sweep.case import Case
from sweep.case.tables import Hinge
from sweep.models.values import VariantValues
from sweep.structure.pieces import stiff_slope, tabulated_slopes


def hinge_stiffnesses(case: Case, soft: Collection[str] = ()) -> Floats:
    """Each hinge's stiffness in a linear model: soft for those named in `soft`, and else stiff."""
    return np.array([h.soft_stiffness if n in soft else stiff_slope(h) for n, h in case.hinges])


def stiff_slopes(value: VariantValues) -> Floats:
    """Each hinge's stiff slope in each variant, as (variant, hinge)."""
    slopes = value.of_hinges("stiffness")
    for j, (name, hinge) in enumerate(value.case.hinges):
        if hinge.table is not None:
            slopes[:, j] = tabulated_slopes(hinge, value.of_hinge(name))
    return slopes


def spring_terms(inputs: Floats, outputs: Floats) -> Floats:
    """What a unit spring at each hinge adds to a state matrix, as (hinge, state, state).

    `inputs` and the first `outputs` have a row for each hinge: the state's rate under a unit moment
    there, and the hinge's angle.
    """
    return -inputs[..., None] * outputs[..., : inputs.shape[-2], None, :]


def gap_kicks(value: VariantValues) -> Floats:
    """Each hinge's default initial turn, as (variant, hinge): twice a freeplay gap, or else 0.

    Within its gap a hinge feels no spring, so a smaller disturbance would never find its cycle.
    """
    loose = np.array([hinge.law == "freeplay" for _, hinge in value.case.hinges], dtype=bool)
    return np.where(loose, 2 * value.of_hinges("gap"), 0)


def has_one_slope(hinge: Hinge) -> bool:
    """Whether the hinge is the same spring at every angle."""
    return hinge.law == "linear" and not (
        hinge.cubic_stiffness or hinge.stop_stiffness or hinge.latch is not None
    )
