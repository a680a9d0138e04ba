"""NumPy's and MATLAB's files. Shapes come from the headers, and nothing is ever unpickled."""

import contextlib
import functools
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from sweep.case.matrices.entry import CUT_SHORT, Entry, Numbers
from sweep.case.text import printable
from sweep.errors import InputError

_MATLAB_NUMBERS = ("double", "single", "sparse", "logical")


@contextlib.contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # These libraries raise many kinds, down to IndexError.
        cause = printable(str(error) or type(error).__name__, 80)
        raise InputError(f"is cut short or damaged ({cause}). {CUT_SHORT}") from None


def npy_entries(data: bytes) -> list[Entry]:
    with _refusing_damage():
        return [_array("", lambda: io.BytesIO(data))]


def npz_entries(data: bytes) -> list[Entry]:
    with _refusing_damage():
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
        with _refusing_damage(), opened() as file:
            return npy.read_array(file, allow_pickle=False)

    return Entry(printable(name), shape, load)


def mat_entries(data: bytes) -> list[Entry]:
    from scipy.io import whosmat  # Slow to load.

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("is a MATLAB 7.3 file, which is HDF5. Save it with the option -v7.")
    with _refusing_damage():
        listed = whosmat(_file(data))
    return [
        Entry(printable(name), _pages_first(shape), functools.partial(_variable, data, name, kind))
        for name, shape, kind in listed
    ]


def _file(data: bytes) -> Any:
    return io.BytesIO(data)


def _pages_first(shape: tuple[int, ...]) -> tuple[int, ...]:
    """MATLAB stacks matrices along its last axis."""
    is_stack = len(shape) == 3 and shape[0] == shape[1]
    return (shape[2], *shape[:2]) if is_stack else tuple(shape)


def _variable(data: bytes, name: str, kind: str) -> Numbers:
    from scipy.io import loadmat

    if kind not in _MATLAB_NUMBERS and "int" not in kind:
        remedy = "Save its fields with `save -struct`" if kind == "struct" else "Save a plain array"
        raise InputError(f"is a {kind}, not an array of numbers. {remedy}.")
    with _refusing_damage():
        found = loadmat(_file(data), variable_names=[name])[name]
        if hasattr(found, "toarray"):
            found.check_format()  # Or a damaged index is written through.
            found = found.toarray()
        is_stack = found.ndim == 3 and found.shape[0] == found.shape[1]
        return np.asarray(np.moveaxis(found, 2, 0) if is_stack else found)
