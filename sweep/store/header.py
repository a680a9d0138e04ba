"""What a store says of itself, and the refusal of what is not a store."""

import dataclasses
import functools
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.case import Case
from sweep.case.case import parse
from sweep.errors import InputError
from sweep.store.chunks import COMPRESSION, unpack
from sweep.store.layout import FORMAT_VERSION, Grid, Layout, grids_of
from sweep.store.location import SCRATCH, Location, cause_of

ROOT = "zarr.json"


class NewerFormatError(InputError):
    """The store is of a later hingesweep."""


@dataclass(frozen=True)
class Header:
    location: Location
    case: Case
    root: dict[str, Any]

    @property
    def attributes(self) -> dict[str, Any]:
        return dict(self.root["attributes"])

    @property
    def arrays(self) -> dict[str, Any]:
        return dict((self.root.get("consolidated_metadata") or {}).get("metadata", {}))

    @functools.cached_property
    def layout(self) -> Layout:
        """With the store's own chunks and coordinates; another machine may round otherwise."""
        lines = {}
        for axis in self.case.axes:
            raw = unpack(self.location.read(f"{axis.name}/c/0"))
            whole = raw is not None and len(raw) == 8 * axis.count
            lines[axis.name] = np.frombuffer(raw, "<f8") if raw and whole else axis.values
        return Layout(
            *(
                dataclasses.replace(
                    grid,
                    chunk_shape=self._chunk_shape(grid),
                    lines=tuple(lines[axis.name] for axis in grid.axes),
                )
                for grid in grids_of(self.case)
            )
        )

    def _chunk_shape(self, grid: Grid) -> tuple[int, ...]:
        arrays, shapes = self.arrays, set()
        for variable in grid.variables:
            try:
                array = arrays[variable.name]
                shapes.add(tuple(array["chunk_grid"]["configuration"]["chunk_shape"][: grid.rank]))
                ours = array["shape"] == [*grid.shape, *variable.shape]
                ours &= [codec["name"] for codec in array["codecs"]] == ["bytes", "zstd"]
                ours &= array["codecs"][1]["configuration"] == COMPRESSION
            except (KeyError, TypeError, IndexError):
                ours = False
            if not ours or len(shapes) > 1:
                raise InputError(
                    f"{self.location}: {variable.name} is not laid out as `hingesweep run` writes "
                    "it. Use the original store, not a copy that another program saved."
                )
        return shapes.pop()


def read_header(location: Location) -> Header:
    try:
        data = location.read(ROOT)
        names = [] if data else location.names()
    except NotADirectoryError:
        data, names = None, ["a file"]
    except OSError as error:
        raise unreachable(location, error) from None
    if SCRATCH in names and data is None:
        raise InputError(
            f"{location}: is being made or extended. If that run has stopped, run it again."
        )
    try:
        root = json.loads(data or b"")
        version = root["attributes"]["hingesweep_format_version"]
    except (KeyError, TypeError, ValueError):
        version = None
    if not isinstance(version, int):
        cause = "is not a hingesweep store" if data or names else "does not exist, or is empty"
        raise InputError(f"{location}: {cause}. Name the folder that `hingesweep run --out` made.")
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{location}: has format version {version}, and this hingesweep reads up to "
            f"{FORMAT_VERSION}. Upgrade hingesweep."
        )
    try:
        return Header(location, parse(dict(json.loads(root["attributes"]["case"]))), root)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{location}: its case is damaged ({error}). Run the sweep anew."
        ) from None


def unreachable(location: Location, error: OSError) -> InputError:
    return InputError(
        f"{location}: cannot be reached: {cause_of(error)}. "
        "Check the path and your access to it, or choose another path."
    )
