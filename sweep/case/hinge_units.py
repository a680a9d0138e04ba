"""A hinge's keys in the units that suit it.

A hinge that slides has lengths for its angles and forces for its moments. A relative one has its
moments over the stiffness of its freedom, as the non-dimensional literature has them.
"""

import dataclasses
import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sweep.case.schema import Kind, Number, Place, Table
from sweep.case.torque import Curve

# Each unit where the hinge slides, where it is relative, and where it is both.
_UNITS = {
    "rad": ("m", "rad", "m"),
    "N*m": ("N", "rad", "m"),
    "N*m/rad": ("N/m", "1", "1"),
    "N*m/rad^3": ("N/m^3", "1/rad^2", "1/m^2"),
    "N*m*s/rad": ("N*s/m", "s", "s"),
    "kg*m^2/rad": ("kg", "kg*m^2/rad", "kg"),
}
_LONGEST_TRAVEL = 1e4


@dataclass(frozen=True)
class HingeTable(Table):
    def read(self, raw: Any, place: Place) -> Any:
        return self._suiting(raw if isinstance(raw, Mapping) else {}).read(raw, place)

    def write(self, value: Any) -> dict[str, Any]:
        return self._suiting(vars(value)).write(value)

    def numbers(self, value: Any, place: Place) -> Iterator[tuple[Place, Number]]:
        return self._suiting(vars(value)).numbers(value, place)

    def _suiting(self, keys: Mapping[str, Any]) -> Table:
        slides = keys.get("motion") == "slide" or keys.get("freedom") == "plunge"
        return _table(self, slides + 2 * (keys.get("scale") == "relative"))


@functools.cache
def _table(table: Table, form: int) -> Table:
    def changed(kind: Any) -> Kind:
        if isinstance(kind, Curve):
            return Curve(*(_number(each, form) for each in (kind.angle, kind.torque)))
        return _number(kind, form) if isinstance(kind, Number) else kind

    return Table(table.cls, tuple((name, changed(kind)) for name, kind in table.kinds.items()))


def _number(number: Number, form: int) -> Number:
    unit = _UNITS[number.unit][form - 1] if form and number.unit in _UNITS else number.unit
    if (number.unit, unit) == ("rad", "m"):
        return Number(unit, -_LONGEST_TRAVEL * (number.low < 0), _LONGEST_TRAVEL)
    return dataclasses.replace(number, unit=unit)
