"""The rules that tie several keys of a case together."""

from sweep.case.schema import Place, refuse
from sweep.case.tables import Hinge, Section, Wing


def check_sections(wing: Wing) -> None:
    _check_mass_matrix(wing.section, ("wing", "section"))
    for n, segment in enumerate(wing.segments, 1):
        if segment.section is not None:
            _check_mass_matrix(wing.section_of(segment), ("wing", "segments", n, "section"))


def _check_mass_matrix(section: Section, place: Place) -> None:
    least = section.static_moment**2 / section.mass
    if section.inertia <= least:
        raise refuse(
            (*place, "inertia"),
            f"the mass matrix is not positive definite: inertia {section.inertia:.4g} must exceed "
            f"static_moment^2 / mass = {least:.4g}. Check all three, and give the inertia about "
            "the elastic axis, not about the centre of mass.",
        )


def check_hinges(hinges: tuple[tuple[str, Hinge], ...], wing: Wing) -> None:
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
        if hinge.law == "freeplay" and hinge.gap is None:
            raise refuse((*place, "gap"), 'missing. Freeplay needs it; write, say, "0.5 deg".')
        taken[after] = name
