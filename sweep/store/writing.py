"""Make a store, and write chunks into it."""

import json
import math
import shutil
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from sweep.analysis.variables import Columns, describe, members
from sweep.case import Case
from sweep.errors import InputError
from sweep.store.layout import FORMAT_VERSION, Grid, Layout
from sweep.store.reading import stored_case
from sweep.versions import package_versions


def holds_case(path: Path, case: Case) -> bool:
    """True if this case's store is there, and False if the place is free. Refuses all else."""
    try:
        if not path.exists() or (path.is_dir() and not any(path.iterdir())):
            return False
    except OSError as error:
        raise _unwritable(path, error) from None
    try:
        stored = stored_case(path)
    except InputError:
        raise InputError(
            f"{path}: exists, and is not a store that this hingesweep can write to. "
            "It was left as it is; choose another path."
        ) from None
    differing = list(_differences(stored.to_dict(), case.to_dict()))
    if differing or stored.axes != case.axes:
        raise InputError(
            f"{path}: holds another case, which differs in "
            f"{', '.join(differing[:5]) or 'the order of its axes'}"
            f"{' and more' if len(differing) > 5 else ''}. "
            "It was left as it is; choose another path, or delete it yourself."
        )
    return True


def create_store(path: Path, case: Case, layout: Layout) -> None:
    """Built beside its place and then moved there, so that a store is never half made."""
    draft = path.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        draft.mkdir(parents=True)
        _fill(draft, case, layout)
        if path.is_dir():
            path.rmdir()
        draft.rename(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


class StoreWriter:
    """Writes whole chunks of one grid. Writers of different chunks need no lock."""

    def __init__(self, path: Path, grid: Grid) -> None:
        self._grid = grid
        group = zarr.open_group(path, mode="r+", use_consolidated=True)
        self._arrays: dict[str, Any] = {v.name: group[v.name] for v in grid.variables}

    def write(self, chunks: list[int], columns: Columns) -> None:
        """`columns` has a row for each cell, in the order of `Grid.values`."""
        first = 0
        for chunk in chunks:
            shape, box = self._grid.box_shape(chunk), self._grid.box(chunk)
            rows = slice(first, first := first + math.prod(shape))
            for name, array in self._arrays.items():  # The done mark is the last of them.
                if array.size:
                    array[box] = columns[name][rows].reshape(shape + array.shape[len(shape) :])

    def read(self, name: str, chunk: int) -> NDArray[Any]:
        return np.asarray(self._arrays[name][self._grid.box(chunk)])

    def is_done(self, chunk: int) -> bool:
        return bool(self.read(self._grid.variables[-1].name, chunk).all())


def _fill(path: Path, case: Case, layout: Layout) -> None:
    attributes = {
        "hingesweep_format_version": FORMAT_VERSION,
        **describe(case),
        "versions": json.dumps(package_versions()),
    }
    group = zarr.create_group(path, zarr_format=3, attributes=attributes)
    for axis in case.axes:
        about = {"units": axis.number.unit, "long_name": axis.parameter}
        group.create_array(
            axis.name,
            data=axis.values,
            fill_value=np.nan,
            dimension_names=[axis.name],
            attributes=dict(about),
        )
    extra = members(case)
    for name, names in extra.items():
        about = {"units": "1", "long_name": f"{name} name, root to tip"}
        shape, chunks = (len(names),), (max(len(names), 1),)
        array = group.create_array(
            name,
            shape=shape,
            chunks=chunks,
            dtype=str,
            dimension_names=[name],
            attributes=dict(about),
        )
        array[:] = np.array(names, dtype=object)
    for grid in layout.grids:
        for variable in grid.variables:
            sizes = [len(extra[name]) for name in variable.dimensions]
            group.create_array(
                variable.name,
                shape=(*grid.shape, *sizes),
                chunks=(*grid.chunk_shape, *(max(size, 1) for size in sizes)),
                dtype="int8" if variable.flags else "float64",
                fill_value=0 if variable.flags else np.nan,
                dimension_names=[*(axis.name for axis in grid.axes), *variable.dimensions],
                attributes=variable.attributes,
            )
    # Zarr warns that this is not yet in the format's specification; xarray warns without it.
    with warnings.catch_warnings(action="ignore"):
        zarr.consolidate_metadata(path)


def _differences(old: Any, new: Any, place: str = "") -> Iterator[str]:
    if isinstance(old, list) and isinstance(new, list) and place.endswith("segments"):
        old, new = dict(enumerate(old, 1)), dict(enumerate(new, 1))
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            yield from _differences(old.get(key), new.get(key), f"{place}.{key}".lstrip("."))
    elif old != new:
        yield place


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written: {error.strerror}. Choose another path.")
