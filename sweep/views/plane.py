"""Choose the one or two axes of a store that a map shows."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from sweep.case import Axis, Case, value_of
from sweep.errors import InputError, suggest
from sweep.store import StoreSource, case_of, open_store
from sweep.views.style import shown

MOST_CELLS = 16_000_000

Selection = Mapping[str, float | str]


@dataclass(frozen=True)
class Plane:
    """`data` is sorted, and lies over (y, x), or over x alone."""

    case: Case
    data: xr.Dataset
    x: Axis
    y: Axis | None
    held: str  # the values of the other axes, in words


def plane_of(store: StoreSource, x: str | None, y: str | None, at: Selection | None) -> Plane:
    """Speed runs across by default. Other axes are held at `at`, or nearest the case's values."""
    data = open_store(store)
    case, at = case_of(data), dict(at or {})
    axes = {axis.name: axis for axis in case.axes if axis.name in data.dims}
    for name in (x, y, *at):
        if name is not None and name not in axes:
            raise InputError(f'"{name}" is not an axis of this store. {suggest(name, axes)}')
    if (x is not None and x == y) or x in at or y in at:
        raise InputError("An axis is named twice. Use each for one of x, y and at.")
    free = [name for name in axes if name not in (x, y, *at)]
    free.sort(key=lambda name: (data.sizes[name] == 1, axes[name] != case.speed_axis))
    if x is None and not free:
        raise InputError("A map needs an axis to run along, and none is left. Hold fewer axes.")
    x = x or free.pop(0)
    if y is None and free and data.sizes[free[0]] > 1:
        y = free.pop(0)

    for name in (*free, *at):
        values, axis = data[name].values, axes[name]
        wanted = axis.number.read(at[name], (name,)) if name in at else _own_value(case, axis)
        if name in at and not values.min() - 1e-9 * abs(
            wanted
        ) <= wanted <= values.max() + 1e-9 * abs(wanted):
            raise InputError(
                f"{name}: {at[name]} lies outside the axis. Choose from {values.min():g} to "
                f"{values.max():g} {axis.number.unit}."
            )
        data = data.isel({name: np.abs(values - wanted).argmin()})
    if data["outcome"].size > MOST_CELLS:
        raise InputError(
            f"A map of {data['outcome'].size:,} cells is past the limit of {MOST_CELLS:,}. "
            "Thin the dataset with `isel` in Python, and plot that."
        )
    order = [x] if y is None else [y, x]
    held = [(axis.name, *shown(data[axis.name])) for axis in case.axes if axis.name not in order]
    return Plane(
        case,
        data.load().sortby(order).transpose(*order, ...),
        axes[x],
        axes[y] if y else None,
        ", ".join(f"{name} = {value:.4g} {unit}".strip() for name, value, unit in held),
    )


def _own_value(case: Case, axis: Axis) -> float:
    own = value_of(case, axis.parameter)
    return axis.given[0] if np.isnan(own) else own
