"""NumPy's files. Shapes come from the headers, and nothing is ever unpickled."""

import functools
import io
import zipfile
from collections.abc import Callable
from typing import IO

from numpy.lib import format as npy

from sweep.case.matrices.entry import Entry, Numbers, refusing_damage
from sweep.case.text import printable
from sweep.errors import InputError


def npy_entries(data: bytes) -> list[Entry]:
    with refusing_damage():
        return [_array("", lambda: io.BytesIO(data))]


def npz_entries(data: bytes) -> list[Entry]:
    with refusing_damage():
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise InputError("is an archive without arrays. Save a spreadsheet as CSV.")
        return [_array(name[:-4], functools.partial(archive.open, name)) for name in names]


def _array(name: str, opened: Callable[[], IO[bytes]]) -> Entry:
    with opened() as file:
        early = npy.read_magic(file) == (1, 0)
        shape, _, kind = (npy.read_array_header_1_0 if early else npy.read_array_header_2_0)(file)

    def load() -> Numbers:
        if kind.kind not in "biufc":
            held = "Python objects, which are never unpickled" if kind.hasobject else "no numbers"
            raise InputError(f"holds {held}. Save it as a plain array of numbers.")
        with refusing_damage(), opened() as file:
            return npy.read_array(file, allow_pickle=False)

    return Entry(printable(name), shape, load)
