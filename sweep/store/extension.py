"""Give a store longer axes, and keep the cells that it has.

The new store is built in the scratch folder. Removing the old root's metadata then commits the
change: from there on no reader opens the store, and any later run can finish the move.
"""

import contextlib
import functools
import itertools
import json

import numpy as np

from sweep.analysis.variables import Columns
from sweep.case import Case
from sweep.errors import InputError
from sweep.store.chunks import Chunks, DamagedError
from sweep.store.header import ROOT, Header
from sweep.store.layout import layout_of
from sweep.store.lease import Lease
from sweep.store.location import SCRATCH
from sweep.store.matching import matches
from sweep.store.skeleton import skeleton, write_files

_STAGE = f"{SCRATCH}/next"


def extend_store(lease: Lease, header: Header, case: Case) -> int:
    """Returns the number of variants kept."""
    location, layout = lease.location, layout_of(case, header.version)
    files = skeleton(case, layout)
    root = json.loads(files.pop(ROOT))
    if foreign := set(header.arrays) - set(root["consolidated_metadata"]["metadata"]):
        raise InputError(
            f"{location}: holds {min(foreign)}, which hingesweep did not write and cannot extend. "
            "It was left as it is; move that variable elsewhere."
        )
    root["attributes"] = header.attributes | {"case": root["attributes"]["case"]}

    location.remove(_STAGE)
    write_files(location, files, f"{_STAGE}/")
    pairs = list(zip(header.layout.grids, layout.grids, strict=True))
    old_speeds, new_speeds = header.case.speed_axis, case.speed_axis
    if old_speeds and new_speeds and old_speeds.extremes != new_speeds.extremes:
        del pairs[1:]  # The boundary is searched over the whole range of speeds.
    kept = [
        _carry(lease, Chunks(location, old), Chunks(location, new, f"{_STAGE}/"))
        for old, new in pairs
    ]
    location.write(f"{_STAGE}/{ROOT}", json.dumps(root, indent=2).encode())
    lease.confirm()
    location.remove(ROOT)
    finish_extension(lease)
    return kept[0]


def finish_extension(lease: Lease) -> None:
    """Move a committed extension into place, if there is one. It can be cut off and repeated."""
    location = lease.location
    root = location.read(f"{_STAGE}/{ROOT}")
    if root is None or location.read(ROOT) is not None:
        return

    def copy(key: str) -> None:
        if (data := location.read(key)) is not None:
            location.write(key.removeprefix(f"{_STAGE}/"), data)

    for name in json.loads(root)["consolidated_metadata"]["metadata"]:
        lease.confirm()
        location.remove(name)
        location.each(copy, location.files(f"{_STAGE}/{name}"))
    location.write(ROOT, root)
    location.remove(_STAGE)


def _carry(lease: Lease, old: Chunks, new: Chunks) -> int:
    """Only cells at the very same values are kept, so that no bit differs from a fresh run."""

    @functools.lru_cache(maxsize=64)
    def read(chunk: int) -> Columns | None:
        with contextlib.suppress(DamagedError):
            return old.read(chunk)
        return None

    sources, kept = list(map(matches, new.grid.lines, old.grid.lines)), 0
    for chunk in range(new.grid.chunks):
        wanted = [source[part] for source, part in zip(sources, new.grid.box(chunk), strict=True)]
        homes = [line // size for line, size in zip(wanted, old.grid.chunk_shape, strict=True)]
        columns = new.blank(chunk)
        for place in itertools.product(*(np.unique(home[home >= 0]) for home in homes)):
            source = old.grid.chunk_at(place)
            if (found := read(source)) is None:
                continue
            here = [np.flatnonzero(home == n) for home, n in zip(homes, place, strict=True)]
            there = [
                line[rows] % size
                for line, rows, size in zip(wanted, here, old.grid.chunk_shape, strict=True)
            ]
            rows, old_rows = new.grid.rows(chunk, here), old.grid.rows(source, there)
            for name, column in columns.items():
                column[rows] = found[name][old_rows]
        if done := int(np.count_nonzero(columns[new.grid.mark.name])):
            lease.confirm()
            new.write(chunk, columns)
            kept += done
    return kept
