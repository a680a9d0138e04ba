"""Which keys belong to which models. A key of another model is refused, never passed over."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

from sweep.case.schema import Place, refuse

WINGS = ("small_angle", "large_angle", "auto")
# Each of these has a table of its own name.
OTHERS = ("section", "modal", "state_space", "flexible", "morphing")

_IMPORTED = ("modal", "state_space")
_BEAMS = (*WINGS, "doublet_lattice")
_SECOND_ORDER = (*_BEAMS, "section", "modal", "morphing")

# The keys that a table's models have. `*` is a hinge's name.
_OWNERS: dict[tuple[str, ...], dict[str, str]] = {
    _BEAMS: {
        "": "wing mesh aerofoil turbulence air",
        "hinges.*": "after_segment mass static_moment inertia",
        "run": "max_twist handover_angle",
    },
    (*_BEAMS, "morphing"): {"hinges.*": "initial_angle", "flow": "compressibility"},
    (*_BEAMS, "morphing", "modal"): {"flow": "mach"},
    ("morphing",): {
        "": "morphing",
        "hinges.*": "held_angle latch_damping release_time drive_time drive actuator_inertia",
        "flow": "sideslip",
    },
    (*_BEAMS, "flexible"): {
        "": "gust",
        "hinges.*": "flare",
        "disturbance": "tip_twist tip_plunge tip_force",
    },
    ("flexible",): {"": "flexible", "hinges.*": "member axis"},
    ("doublet_lattice",): {"": "lattice", "wing": "sweep_angle"},
    ("doublet_lattice", "modal"): {"": "fit"},
    ("section",): {"": "section", "hinges.*": "freedom scale", "disturbance": "plunge pitch flap"},
    ("modal",): {"": "modal", "hinges.*": "included_stiffness included_inertia fictitious_inertia"},
    ("state_space",): {"": "state_space parameters", "hinges.*": "input"},
    _IMPORTED: {"": "outputs", "hinges.*": "row motion", "disturbance": "shape"},
    _SECOND_ORDER: {"hinges.*": "friction latch latch_stiffness"},
    (*_SECOND_ORDER, "flexible"): {
        "hinges.*": "damping table cubic_stiffness lower_stop upper_stop "
        "stop_stiffness stop_damping"
    },
}


@functools.cache
def _foreign(model: str) -> frozenset[tuple[str, str]]:
    return frozenset(
        (table, name)
        for owners, tables in _OWNERS.items()
        if model not in owners
        for table, names in tables.items()
        for name in names.split()
    )


def belongs(place: Place, model: str) -> bool:
    table = "hinges.*" if place[0] == "hinges" else place[0]
    name = place[2:3] if place[0] == "hinges" else place[1:2]
    return not {("", place[0]), (table, *name)} & _foreign(model)


def model_in(document: Mapping[str, Any]) -> Any:
    """As stated, or as its tables tell."""
    told = next((name for name in OTHERS if name in document and "wing" not in document), None)
    return document.get("model", told or "small_angle")


def owner(model: str, air: Any) -> str:
    """A wing on a doublet lattice has keys of its own, as a model has."""
    return "doublet_lattice" if model in WINGS and air == "doublet_lattice" else model


def refuse_foreign_keys(document: Mapping[str, Any], model: str) -> None:
    for place, _ in _foreign_keys(document, model):
        if model in WINGS and belongs(place, "doublet_lattice"):
            remedy = 'Put air = "doublet_lattice" at the top of the file'
            raise refuse(place, f"strips have no such thing. {remedy}.")
        raise refuse(place, f'the model "{model}" has no such key. Remove it.')


def drop_foreign_keys(document: dict[str, Any], model: str) -> dict[str, Any]:
    for place, table in list(_foreign_keys(document, model)):
        del table[place[-1]]
    return document


def _foreign_keys(table: Any, model: str, above: Place = ()) -> Iterator[tuple[Place, Any]]:
    for name, value in table.items() if isinstance(table, Mapping) and len(above) < 3 else ():
        if belongs(place := (*above, name), model):
            yield from _foreign_keys(value, model, place)
        else:
            yield place, table
