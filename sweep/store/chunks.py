"""Read and write whole chunks of a grid, as the files that Zarr defines for them.

Zarr's own writer neither flushes a file nor tells a lost one from one that holds its fill value.
"""

import math
from typing import Any

import numpy as np
from numcodecs import Zstd
from numpy.typing import NDArray

from sweep.analysis.variables import Columns, Variable
from sweep.store.layout import Grid
from sweep.store.location import Location

# With its checksum, a file that was cut short or altered fails to decode, in any Zarr reader.
COMPRESSION = {"level": 3, "checksum": True}
_CODEC = Zstd(**COMPRESSION)


class DamagedError(Exception):
    """A file of a chunk that is marked as written is lost, cut short or altered."""


def encode(array: NDArray[Any]) -> bytes:
    return bytes(_CODEC.encode(array.tobytes()))


def unpack(data: bytes | None) -> bytes | None:
    """None unless the file is whole."""
    try:
        return bytes(_CODEC.decode(data)) if data else None
    except (RuntimeError, ValueError, MemoryError, OverflowError):
        return None


class Chunks:
    """Columns have a row for each cell, in the order of `Grid.values`.

    Writers of different chunks need no lock. `prefix` is the store's folder within the location.
    """

    def __init__(self, location: Location, grid: Grid, prefix: str = "") -> None:
        self.grid, self._location, self._prefix = grid, location, prefix
        self._stored = [v for v in grid.variables[:-1] if math.prod(v.shape)]

    def blank(self, chunk: int) -> Columns:
        count = math.prod(self.grid.box_shape(chunk))
        return {v.name: v.blank(count) for v in self.grid.variables}

    def marked(self) -> NDArray[np.bool_]:
        """Which chunks have a mark's file. They may still be part done, or damaged."""
        return self.present(self.grid.mark)

    def present(self, variable: Variable) -> NDArray[np.bool_]:
        """Which chunks have a file of this variable."""
        top, there = f"{self._prefix}{variable.name}/c", np.zeros(self.grid.counts, bool)
        for key in self._location.files(top):
            parts = key.removeprefix(top).split("/")[1:]
            if len(parts) == there.ndim + len(variable.shape) and all(map(str.isdecimal, parts)):
                place = tuple(map(int, parts[: there.ndim]))
                if all(n < count for n, count in zip(place, there.shape, strict=True)):
                    there[place] = True
        return there.ravel()

    def lost(self) -> list[str]:
        """The keys of the missing files of chunks that readers take for written.

        The listings go against the order of writing, so a run that is writing loses none.
        """
        marked = self.marked()
        outcome = [v for v in self._stored if v.name == "outcome"]
        written = self.present(outcome[0]) if outcome else marked
        missing = [(v, marked & ~written) for v in outcome]
        others = [v for v in self._stored if v not in outcome]
        listings = self._location.each(self.present, others)
        missing += [
            (v, (marked | written) & ~there) for v, there in zip(others, listings, strict=True)
        ]
        return [self._key(v, n) for v, chunks in missing for n in np.flatnonzero(chunks).tolist()]

    def read(self, chunk: int) -> Columns | None:
        """None for a chunk that was never finished. Every file's checksum is tried."""
        mark = self._location.read(self._key(self.grid.mark, chunk))
        if mark is None:
            return None
        files = self._location.each(
            self._location.read, [self._key(v, chunk) for v in self._stored]
        )
        columns = self.blank(chunk)
        for variable, data in zip([*self._stored, self.grid.mark], [*files, mark], strict=True):
            raw, shape = unpack(data), (*self.grid.chunk_shape, *variable.shape)
            if raw is None or len(raw) != math.prod(shape) * variable.dtype.itemsize:
                raise DamagedError(self._key(variable, chunk))
            whole = np.frombuffer(raw, variable.dtype).reshape(shape)
            columns[variable.name][:] = whole[self._inside(chunk)].reshape(-1, *variable.shape)
        return columns

    def write(self, chunk: int, columns: Columns) -> None:
        """The data first. Then `outcome`, which readers go by; the mark last."""

        def put(variable: Variable) -> None:
            whole = variable.blank(*self.grid.chunk_shape)
            shape = (*self.grid.box_shape(chunk), *variable.shape)
            whole[self._inside(chunk)] = columns[variable.name].reshape(shape)
            self._location.write(self._key(variable, chunk), encode(whole))

        last = [v for v in self._stored if v.name == "outcome"]
        self._location.each(put, [v for v in self._stored if v not in last])
        for variable in (*last, self.grid.mark):
            put(variable)

    def unmark(self, chunk: int) -> None:
        self._location.remove(self._key(self.grid.mark, chunk))

    def _inside(self, chunk: int) -> tuple[Any, ...]:
        """A chunk at the grid's edge is stored at full size."""
        return (*map(slice, self.grid.box_shape(chunk)), ...)

    def _key(self, variable: Variable, chunk: int) -> str:
        place = (*self.grid.place(chunk), *(0 for _ in variable.shape))
        return "/".join([f"{self._prefix}{variable.name}", "c", *map(str, place)])
