"""The rules that tie the keys of a hinged wing together."""

import numpy as np

from sweep.case.air_tables import Aerofoil, Flow
from sweep.case.schema import Place, refuse
from sweep.case.tables import Hinge
from sweep.case.wing.tables import Section, Wing


def check_sections(wing: Wing) -> None:
    """Raise `InputError` if the wing's section or a segment's has an indefinite mass matrix."""
    _check_mass_matrix(wing.section, ("wing", "section"))
    for n, segment in enumerate(wing.segments, 1):
        if segment.section is not None:
            _check_mass_matrix(wing.section_of(segment), ("wing", "segments", n, "section"))


def _check_mass_matrix(section: Section, place: Place) -> None:
    """Raise `InputError` unless the section's inertia exceeds static_moment² / mass."""
    inertias, bounds = np.broadcast_arrays(section.inertia, section.static_moment**2 / section.mass)
    if np.any(too_small := inertias <= bounds):
        inertia, least = inertias[too_small][0], bounds[too_small][0]
        raise refuse(
            (*place, "inertia"),
            f"the mass matrix is not positive definite: inertia {inertia:.4g} must exceed "
            f"static_moment^2 / mass = {least:.4g}. Check all three, and give the inertia about "
            "the elastic axis, not about the centre of mass.",
        )


def check_hinges(hinges: tuple[tuple[str, Hinge], ...], wing: Wing) -> None:
    """Raise `InputError` unless each hinge has its own span position and a possible inertia."""
    taken: dict[int, str] = {}
    for name, hinge in hinges:
        place, after = ("hinges", name), hinge.after_segment
        if after >= len(wing.segments):
            raise refuse(
                (*place, "after_segment"),
                f"no segment follows segment {after}, since the wing has {len(wing.segments)}. "
                "Name an earlier segment, or add one.",
            )
        if after in taken:
            raise refuse(
                (*place, "after_segment"),
                f'the hinge "{taken[after]}" already follows segment {after}. Move one of the two.',
            )
        if after == 0 and wing.root_stiffness is not None:
            raise refuse(place, "sits at the root, as wing.root_stiffness does. Keep one of them.")
        if np.any(hinge.static_moment**2 > hinge.mass * hinge.inertia):
            raise refuse(
                (*place, "inertia"),
                "must be at least static_moment^2 / mass. Give it about the elastic axis.",
            )
        taken[after] = name


def check_lattice(model: str, flow: Flow, aerofoil: Aerofoil) -> None:
    """Raise `InputError` for keys that the doublet lattice cannot take, such as large angles."""
    if model != "small_angle":
        raise refuse(
            ("air",), 'the doublet lattice is for small angles. Use model = "small_angle".'
        )
    if flow.compressibility != "none" and flow.mach is None:
        raise refuse(
            ("flow", "compressibility"),
            "a doublet lattice is for one Mach number, whatever the speed. Give flow.mach instead.",
        )
    for name in ("lift_slope", "aerodynamic_centre"):
        if getattr(aerofoil, name) != getattr(Aerofoil, name):
            raise refuse(("aerofoil", name), "the doublet lattice finds its own. Remove it.")
