"""The tables of keys in the docs. `python -m sweep.case.manual` prints them."""

import dataclasses
import math
from collections.abc import Iterator

from sweep.case.case import SCHEMA
from sweep.case.flexible_tables import Flexible
from sweep.case.morphing_tables import Morphing
from sweep.case.schema import Ends, Listed, Named, Number, Table
from sweep.case.study_tables import STUDIES
from sweep.case.tables import OwnSection

# These have pages of their own.
APART = {"flexible": Table(Flexible), "morphing": Table(Morphing)}


def key_table(table: Table, prefix: str = "") -> str:
    head = ["| key | unit | default | meaning |", "|---|---|---|---|"]
    return "\n".join([*head, *(f"| {' | '.join(row)} |" for row in _rows(table, prefix))])


def _rows(table: Table, prefix: str) -> Iterator[tuple[str, ...]]:
    for name, field in table.fields.items():
        kind = field.metadata["kind"]
        if prefix + name in APART:
            continue
        if isinstance(kind, Listed | Named) and isinstance(kind.each, Table):
            yield from _rows(
                kind.each, f"{prefix}{name}.{'N' if isinstance(kind, Listed) else 'NAME'}."
            )
        elif isinstance(kind, Table) and kind.cls is not OwnSection:
            yield from _rows(kind, f"{prefix}{name}.")
        else:
            number = kind.each if isinstance(kind, Ends) else kind
            unit = number.unit if isinstance(number, Number) else "1"
            shown = "" if unit == "1" else f"`{unit}`"
            yield (
                f"`{prefix}{name}{'.NAME' * isinstance(kind, Named)}`",
                shown,
                _default(field.default, unit),
                field.metadata["meaning"],
            )


def _default(value: object, unit: str) -> str:
    if value is dataclasses.MISSING:
        return "required"
    if isinstance(value, int | float):
        return f'"{math.degrees(value):g} deg"' if unit == "rad" and value else f"{value:g}"
    return f'"{value}"' if value else ""


if __name__ == "__main__":
    apart = (key_table(table, f"{name}.") for name, table in APART.items())
    print(key_table(SCHEMA), key_table(STUDIES), *apart, sep="\n\n")
