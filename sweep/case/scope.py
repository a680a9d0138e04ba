"""Which keys belong to which models. A key of another model is refused, never passed over."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

from sweep.case.schema import Place, refuse

WINGS = ("small_angle", "large_angle", "auto")
# Each of these has a table of its own name.
OTHERS = ("section", "modal", "state_space")

_IMPORTED = ("modal", "state_space")
_SECOND_ORDER = (*WINGS, "section", "modal")

# The keys that a table's models have. `*` is a hinge's name.
_OWNERS: dict[tuple[str, ...], dict[str, str]] = {
    WINGS: {
        "": "wing mesh aerofoil gust turbulence air",
        "hinges.*": "after_segment mass static_moment inertia flare initial_angle",
        "flow": "mach compressibility",
        "disturbance": "tip_twist tip_plunge",
        "run": "max_twist handover_angle",
    },
    ("small_angle",): {"": "lattice"},
    ("small_angle", "modal"): {"": "fit"},
    ("section",): {"": "section", "hinges.*": "freedom scale", "disturbance": "plunge pitch flap"},
    ("modal",): {"": "modal", "hinges.*": "included_stiffness included_inertia"},
    ("state_space",): {"": "state_space parameters", "hinges.*": "input"},
    _IMPORTED: {"": "outputs", "hinges.*": "row motion", "disturbance": "shape"},
    _SECOND_ORDER: {
        "hinges.*": "damping table cubic_stiffness friction lower_stop upper_stop "
        "stop_stiffness stop_damping latch latch_stiffness"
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


def refuse_foreign_keys(document: Mapping[str, Any], model: str) -> None:
    for place, _ in _foreign_keys(document, model):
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
