"""Where costly results are kept between runs: compiled kernels, and doublet lattices."""

import atexit
import contextlib
import functools
import hashlib
import os
import shutil
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from numpy.typing import NDArray

_MOST_ARRAY_BYTES = 2**30


def cache_folder() -> Path:
    named = os.environ.get("HINGESWEEP_CACHE")
    folder = Path(named).absolute() if named else platformdirs.user_cache_path("hingesweep")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return _private_folder()
    return folder


@functools.cache
def _private_folder() -> Path:
    """Where the home is read-only, each process works for itself."""
    folder = tempfile.mkdtemp(prefix="hingesweep-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def cached_array(key: str, compute: Callable[[], NDArray[Any]]) -> NDArray[Any]:
    """A file that is damaged fails its checksum, and is made again. The oldest make room."""
    folder = cache_folder()
    path = folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.array.npz"
    with (
        contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
        path.open("rb") as file,
    ):
        return np.asarray(np.load(file, allow_pickle=False)["values"])
    values = compute()
    with contextlib.suppress(OSError), tempfile.TemporaryDirectory(dir=folder) as scratch:
        np.savez(Path(scratch, path.name), values=values)
        Path(scratch, path.name).replace(path)
        kept = 0
        for old in sorted(folder.glob("*.array.npz"), key=lambda each: -each.stat().st_mtime):
            if (kept := kept + old.stat().st_size) > _MOST_ARRAY_BYTES:
                old.unlink()
    return values
