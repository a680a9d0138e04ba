"""What a modal model's matrices allow, but may not do what their author expects."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigh

from sweep.aero.table import AirTable
from sweep.case import Case
from sweep.case.air_tables import SEA_LEVEL_DENSITY
from sweep.models.aeroelastic import Aeroelastic
from sweep.models.hinge_cautions import is_set
from sweep.models.reduction import natural_modes
from sweep.models.system import held_slopes

# Of a hinge's stiffness: more than this, left in the basis, would stiffen its gap.
_LEFT_OVER = 0.02
# The air's force over the inertia's, at a reduced frequency near 1: beyond any real wing's.
_PLAUSIBLE = (2e-4, 50)


def matrix_cautions(case: Case, plant: Aeroelastic) -> list[str]:
    assert plant.fit
    idle = [
        f"flow.{key} has no effect without modal.{load}."
        for key, load in [("angle_of_attack", "incidence_load"), ("gravity", "gravity_load")]
        if is_set(case, f"flow.{key}") and not getattr(case.modal, load)
    ]
    return [*_basis(case, plant), *idle, *_undamped(case, plant), *_units(plant.fit.table)]


def _basis(case: Case, plant: Aeroelastic) -> Iterator[str]:
    """Without its spring a hinge is a mechanism, if the modes hold that motion."""
    squares, shapes = eigh(plant.stiffness, plant.mass)
    squares = np.maximum(squares, 1e-15 * abs(squares[-1]) + 1e-30)
    resisting = 1 / ((plant.hinge_rows @ shapes) ** 2 @ (1 / squares))
    for (name, hinge), left, stiff in zip(case.hinges, resisting, held_slopes(case), strict=True):
        if hinge.law != "linear" and left > _LEFT_OVER * stiff:
            unit = "N/m" if hinge.slides else "N*m/rad"
            yield (
                f"The modes cannot represent the free motion of hinges.{name}: without its spring "
                f"they still resist it with {left:.3g} {unit}, against the hinge's {stiff:.3g}. "
                "Unless a second load path explains that, make the modes with a soft hinge or a "
                "fictitious mass; or give more of them, and the hinge a fictitious_inertia."
            )


def _undamped(case: Case, plant: Aeroelastic) -> Iterator[str]:
    frequencies, shapes, _ = natural_modes(plant, held_slopes(case))
    dampers = plant.across_hinges(np.array([hinge.damping for _, hinge in case.hinges]))
    losses = plant.damping + dampers + max(case.flow.speed, 1) * plant.air.damping
    undamped = np.abs(np.diag(shapes.T @ losses @ shapes)) < 1e-8 * frequencies
    if undamped.any() and case.flow.air_density:
        yield (
            f"Nothing damps the mode of {frequencies[undamped][0] / (2 * np.pi):.4g} Hz, not even "
            "the air, so no motion can settle. Give modal.damping_ratio."
        )


def _units(table: AirTable) -> Iterator[str]:
    n = int(np.abs(table.frequencies - 1).argmin())
    air = SEA_LEVEL_DENSITY / 2 * table.semichord**2 * np.linalg.norm(table.matrices[n], 2)
    share = air / max(table.frequencies[n], 1) ** 2
    if not _PLAUSIBLE[0] < share < _PLAUSIBLE[1]:
        yield (
            f"At sea level the air loads are {share:.1g} times the inertia's, which no wing has. "
            "Check modal.length_unit, modal.force_unit and modal.reference_chord."
        )
