"""The small-angle wing, with its air loads from a doublet lattice."""

import dataclasses
import functools
import math

import numpy as np

from sweep.aero.aerofoil import glauert_beta
from sweep.aero.lattice import lattice_table, planform
from sweep.aero.rational import RationalFit, rational_fit
from sweep.aero.strips import along_span
from sweep.arrays import Floats
from sweep.case import Case, Flow
from sweep.case.wing.tables import Wing
from sweep.models.aeroelastic import Aeroelastic
from sweep.models.reduction import unit_deflections, unit_turns
from sweep.models.second_order import SecondOrder
from sweep.models.validity import Outside, with_mach_fixed
from sweep.models.values import VariantValues, ordered_matmul
from sweep.models.wing.model import HingedWing, structure_of, tip_disturbance
from sweep.structure.beam import build_beam
from sweep.structure.modes import reduce_beam


class LatticeWing(HingedWing, SecondOrder):
    """The small-angle wing on a doublet lattice."""

    tabulated = True

    def applies(self, case: Case) -> bool:
        """Whether the case asks for the doublet lattice."""
        return case.air == "doublet_lattice"

    def aeroelastic(self, case: Case) -> Aeroelastic:
        """The wing's modal matrices, with the lattice's air loads and their rational fit."""
        flow, density = Flow(speed=0, mach=case.flow.mach), case.flow.air_density
        structure = dataclasses.replace(
            structure_of(case), flow=flow, lattice=case.lattice, fit=case.fit
        )
        fit, lift, pitching, parts = _build_fit_and_structure(structure)
        # A section's lift at zero angle acts as an angle, and its moment strip by strip.
        beta = glauert_beta(flow.mach or 0.0)
        camber = (
            case.aerofoil.lift_at_zero / (2 * np.pi) * lift + case.aerofoil.moment / beta * pitching
        )
        return Aeroelastic(
            **parts,
            mass=np.eye(len(lift)),
            moment_units=np.ones(len(case.hinges)),
            air=fit.loads(density, lift, camber),
            exact=functools.partial(fit.table.harmonic, density),
            semichord=fit.table.semichord,
            fit=fit,
        )

    def changes_matrices(self, parameter: str) -> bool:
        """Whether variants that differ in this key need matrices of their own."""
        return HingedWing.changes_matrices(self, parameter) or SecondOrder.changes_matrices(
            self, parameter
        )

    def stack_size(self, case: Case) -> int:
        """Zero: each structure needs a lattice and a fit of its own."""
        return 0

    def higher_fidelity_case(self, case: Case, limit: Outside, speed: float) -> Case | None:
        """For the Mach limit, the case with its lattice at this speed's Mach number; else None."""
        return with_mach_fixed(case, speed) if limit is Outside.MACH else None

    def disturbance(self, plant: Aeroelastic, value: VariantValues) -> Floats:
        """The coordinates that [disturbance] adds to each variant: static shapes of tip loads.

        They are (variant, coordinate), over those of `plant`, the wing's modal matrices.
        """
        tip = tip_disturbance(value, plant.semichord)
        return ordered_matmul(tip, unit_deflections(plant, plant.rows[-2:]))

    def released(self, plant: Aeroelastic, value: VariantValues) -> Floats:
        """The coordinates added to each variant's trim: its tip disturbance and initial folds.

        They are (variant, coordinate), over those of `plant`, the wing's modal matrices.
        """
        folds = ordered_matmul(value.of_hinges("initial_fold"), unit_turns(plant))
        return self.disturbance(plant, value) + folds

    def refined(self, case: Case) -> Case:
        """The case with a finer mesh, basis and lattice, for a check of convergence.

        The panels are only half as many again each way, since they cost their square.
        """
        strips = len(planform(case.table(Wing), case.lattice).strips)
        finer = {"lattice.chordwise": min(case.lattice.chordwise * 3 // 2, 32)}
        return super().refined(case).replace(finer | {"lattice.spanwise": strips * 3 // 2})


@functools.lru_cache(maxsize=64)
def _build_fit_and_structure(case: Case) -> tuple[RationalFit, Floats, Floats, dict[str, Floats]]:
    """Builds the parts of the wing's `Aeroelastic` that do not depend on the air's density.

    Returns the rational fit of the air loads, the load of a unit incidence and that of a unit
    moment coefficient (both over ½ρU²), and the structural fields by name.
    """
    beam, form = build_beam(case), planform(case.table(Wing), case.lattice)
    basis, stations = reduce_beam(beam, case), form.stations
    slopes = beam.bending_slopes(stations)
    slopes[:, beam.folds] = stations[:, None] > beam.hinge_positions
    plunge, twist, slope = (rows @ basis.shapes for rows in (*beam.shapes(stations), slopes))
    table, lift = lattice_table(
        form, case.flow.mach or 0.0, case.lattice.highest, plunge, slope, twist
    )
    strips = along_span(beam.strips, 2.0, beam.plunge @ basis.shapes, beam.twist @ basis.shapes)
    tip_plunge, tip_twist = (shape @ basis.shapes for shape in beam.shapes(beam.nodes[-1:]))
    parts = {
        "damping": basis.damping,
        "stiffness": basis.stiffness,
        "weight": beam.weight @ basis.shapes,
        "rows": np.vstack([basis.hinge_rows, tip_twist, tip_plunge]),
    }
    pitching = strips.pitching * math.cos(form.sweep) ** 2
    return rational_fit(table, case.fit), lift, pitching, parts
