"""The rules that tie several keys of a case together."""

import math

from sweep.case.air_tables import Aerofoil, Flow, Gust
from sweep.case.schema import Place, refuse
from sweep.case.tables import Hinge, Section, Wing
from sweep.phrases import shown

# With any of these, a model is not piecewise linear in three pieces.
LARGE_ANGLE_KEYS = {
    "hinges": (
        *("table", "cubic_stiffness", "friction", "flare"),
        *("lower_stop", "upper_stop", "latch", "initial_angle"),
    ),
    "aerofoil": ("stall_angle", "negative_stall_angle"),
    "gust": ("speed",),
    "turbulence": ("intensity",),
}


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
        if after == 0 and wing.root_stiffness is not None:
            raise refuse(place, "sits at the root, as wing.root_stiffness does. Keep one of them.")
        if hinge.static_moment**2 > hinge.mass * hinge.inertia:
            raise refuse(
                (*place, "inertia"),
                "must be at least static_moment^2 / mass. Give it about the elastic axis.",
            )
        taken[after] = name


def check_law(hinge: Hinge, place: Place) -> None:
    if hinge.law == "freeplay" and hinge.gap is None:
        example = "0.5 mm" if hinge.slides else "0.5 deg"
        raise refuse((*place, "gap"), f'missing. Freeplay needs it; write, say, "{example}".')
    if (hinge.law == "table") != (hinge.table is not None):
        raise refuse((*place, "table"), 'goes with law = "table". Give both, or neither.')
    if hinge.latch is not None and not (hinge.latch_stiffness or hinge.stiffness):
        raise refuse((*place, "latch_stiffness"), "missing. Without a stiffness, a latch needs it.")
    if hinge.initial_angle is not None and hinge.initial_fold:
        raise refuse((*place, "initial_angle"), "takes the place of initial_fold. Keep one.")
    _check_stops(hinge, place)


def _check_stops(hinge: Hinge, place: Place) -> None:
    gap = hinge.gap or 0.0 if hinge.law == "freeplay" else 0.0
    unit = "m" if hinge.slides else "rad"
    low = -math.inf if hinge.lower_stop is None else hinge.lower_stop
    high = math.inf if hinge.upper_stop is None else hinge.upper_stop
    if low >= high:
        raise refuse((*place, "lower_stop"), "is not below upper_stop. Swap them.")
    for name, stop in [("lower_stop", low), ("upper_stop", high)]:
        if math.isfinite(stop) and hinge.stop_stiffness is None:
            raise refuse((*place, "stop_stiffness"), f"missing. The {name} needs it.")
        if abs(stop - hinge.switch_angle) < gap * (1 - 1e-12):
            raise refuse(
                (*place, name),
                f"{shown(stop, unit)} lies inside the freeplay, which reaches "
                f"{shown(gap, unit)} to each side. Move the stop out, or narrow the gap.",
            )
    for name in ("latch", "initial_angle"):
        if (angle := getattr(hinge, name)) is not None and not low <= angle <= high:
            raise refuse((*place, name), "lies beyond an end stop. Move it between the stops.")


def check_lattice(model: str, flow: Flow, aerofoil: Aerofoil) -> None:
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


def check_air(flow: Flow, gust: Gust) -> None:
    if flow.density is not None and flow.altitude is not None:
        raise refuse(("flow", "altitude"), "sets the density. Remove flow.density.")
    if (mach := flow.corrected_mach) >= 1:
        raise refuse(
            ("flow", "speed" if flow.mach is None else "mach"),
            f"is Mach {mach:.3g}, and Prandtl and Glauert's correction is infinite at Mach 1. "
            "Stay below it; the correction is sound to about Mach 0.7.",
        )
    if gust.speed and (gust.length is None) == (gust.duration is None):
        raise refuse(("gust", "length"), "a gust needs a length or a duration. Give one of them.")
