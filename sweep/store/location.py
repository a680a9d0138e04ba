"""Where a store lies: a folder, or an fsspec URL. Either is a set of named files."""

import contextlib
import errno
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol, TypeVar
from urllib.parse import unquote

from sweep.errors import InputError

# What a run keeps in a store while it lasts: its lease, and files on their way into place.
SCRATCH = ".hingesweep"

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Location(Protocol):
    """Keys are relative, with forward slashes. Every failure is an `OSError`."""

    @property
    def address(self) -> str:
        """From which `locate` finds the same place, in any process."""

    def read(self, key: str) -> bytes | None:
        """None if there is no such file."""

    def write(self, key: str, data: bytes) -> None:
        """A reader sees the old file or the new one. On return, it would survive a power cut."""

    def create(self, key: str, data: bytes) -> bool:
        """Write a file unless it exists. Of several who try at once, one gets True."""

    def remove(self, key: str) -> None:
        """Remove a file or a whole folder, if it is there."""

    def prune(self) -> None:
        """Remove the place itself, if it is empty and was not there at first."""

    def names(self, key: str = "") -> list[str]:
        """What lies directly in a folder."""

    def files(self, key: str) -> list[str]:
        """The keys of every file at or below `key`."""

    def each(self, work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        """Do reads or writes whose order does not matter."""


def locate(place: str | os.PathLike[str]) -> Location:
    text = os.fspath(place)
    if text.startswith("file://"):
        text = unquote(text.removeprefix("file://"))
    return Remote(text) if "://" in text else Folder(Path(text).expanduser().resolve())


def cause_of(error: OSError) -> str:
    return (error.strerror or str(error) or type(error).__name__).strip().rstrip(".")


def is_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


class Folder:
    def __init__(self, path: Path) -> None:
        self._path, self.address = path, str(path)
        self._is_new = not os.path.lexists(path)

    def __str__(self) -> str:
        return self.address

    def read(self, key: str) -> bytes | None:
        try:
            return (self._path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, data: bytes) -> None:
        # The scratch folder is not made here: once a run has left, its stragglers cannot write.
        draft, target = self._path / SCRATCH / f"{uuid.uuid4().hex}.draft", self._path / key
        try:
            _write_new(draft, data)
            _make_folder(target.parent)
            draft.replace(target)
        except BaseException:
            draft.unlink(missing_ok=True)
            raise
        _flush_folder(target.parent)

    def create(self, key: str, data: bytes) -> bool:
        target = self._path / key
        _make_folder(target.parent)
        try:
            _write_new(target, data)
        except FileExistsError:
            return False
        except BaseException:
            target.unlink(missing_ok=True)
            raise
        return True

    def remove(self, key: str) -> None:
        target = self._path / key
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            shutil.rmtree(target) if target.is_dir() else target.unlink()
            _flush_folder(target.parent)

    def prune(self) -> None:
        if self._is_new and not self.names():
            self._path.rmdir()

    def names(self, key: str = "") -> list[str]:
        try:
            return [entry.name for entry in (self._path / key).iterdir()]
        except FileNotFoundError:
            return []

    def files(self, key: str) -> list[str]:
        top = self._path / key
        if top.is_file():
            return [key]
        found: list[str] = []
        for folder, _, names in os.walk(top):
            prefix = Path(folder).relative_to(self._path).as_posix()
            found += (f"{prefix}/{name}" for name in names)
        return found

    def each(self, work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        return _overlapped(work, items)


def _overlapped(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """Each request, and each flush of a disk, is mostly waiting."""
    with ThreadPoolExecutor(16) as pool:
        return list(pool.map(work, items))


def _write_new(path: Path, data: bytes) -> None:
    with path.open("xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _make_folder(path: Path) -> None:
    if not path.is_dir():
        _make_folder(path.parent)
        path.mkdir(exist_ok=True)
        _flush_folder(path.parent)


def _flush_folder(path: Path) -> None:
    """A new name is on the disk only once its folder is. Some systems cannot flush a folder."""
    with contextlib.suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class Remote:
    """An object store takes a file whole or not at all, and has it safe once it answers.

    Credentials come from each machine's own environment or fsspec settings.
    """

    def __init__(self, url: str) -> None:
        import fsspec

        self.address = url.rstrip("/")
        try:
            self._system, root = fsspec.url_to_fs(url, use_listings_cache=False)
        except Exception as error:  # Each kind of file system has errors of its own.
            remedy = "Install the `s3` extra" if url.startswith("s3:") else "Check the URL"
            raise InputError(f"{self}: cannot be opened: {error}. {remedy}.") from None
        self._root = str(root).rstrip("/")

    def __str__(self) -> str:
        return re.sub(r"://[^/@]*@", "://", self.address)  # Without any password.

    def read(self, key: str) -> bytes | None:
        with _as_os_error(), contextlib.suppress(FileNotFoundError):
            return bytes(self._system.cat_file(f"{self._root}/{key}"))
        return None

    def write(self, key: str, data: bytes) -> None:
        self._put(key, data)

    def create(self, key: str, data: bytes) -> bool:
        try:
            self._put(key, data, mode="create")
        except FileExistsError:
            return False
        return True

    def _put(self, key: str, data: bytes, **options: Any) -> None:
        path = f"{self._root}/{key}"
        with _as_os_error():
            if not self._system.async_impl:  # Object stores have no folders; this makes a bucket.
                self._system.makedirs(path.rpartition("/")[0], exist_ok=True)
            self._system.pipe_file(path, data, **options)

    def remove(self, key: str) -> None:
        def remove_file(name: str) -> None:
            with _as_os_error(), contextlib.suppress(FileNotFoundError):
                self._system.rm_file(f"{self._root}/{name}")

        self.each(remove_file, self.files(key))

    def prune(self) -> None:
        """There, a place without files is none."""

    def names(self, key: str = "") -> list[str]:
        folder = f"{self._root}/{key}".rstrip("/")
        with _as_os_error(), contextlib.suppress(FileNotFoundError):
            paths = self._system.ls(folder, detail=False)
            if folder in paths:
                raise NotADirectoryError("Not a directory")
            return [p.rstrip("/").rpartition("/")[2] for p in paths if p != f"{folder}/"]
        return []

    def files(self, key: str) -> list[str]:
        with _as_os_error(), contextlib.suppress(FileNotFoundError):
            paths = self._system.find(f"{self._root}/{key}")
            return [path.removeprefix(f"{self._root}/") for path in paths]
        return []

    def each(self, work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        return _overlapped(work, items)


@contextlib.contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except OSError:
        raise
    except Exception as error:  # As in `Remote.__init__`; and few of them can be pickled.
        raise OSError(str(error)) from None
