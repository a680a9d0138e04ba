"""Where a store lies: a folder, or an fsspec URL. Either is a set of named files."""

import contextlib
import errno
import functools
import os
import re
import shutil
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, Protocol, TypeVar
from urllib.parse import unquote

from sweep.errors import InputError

# What a run keeps in a store while it lasts: its lease, and files on their way into place.
SCRATCH = ".hingesweep"

_THREAD_NAME = "hingesweep-store"

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Location(Protocol):
    """Where a store's files are: a local folder or a remote URL.

    A key is a file's path within it, with forward slashes. Every failure is an `OSError`.
    """

    @property
    def address(self) -> str:
        """The absolute path or URL from which `locate` finds this location, in any process."""

    def read(self, key: str) -> bytes | None:
        """The contents of a file, or None if there is no such file."""

    def write(self, key: str, data: bytes) -> None:
        """Write a file atomically: a reader sees either the old contents or the new.

        Once this returns, the file would survive a power cut.
        """

    def create(self, key: str, data: bytes) -> bool:
        """Write a file unless it exists. Of several callers that try at once, one gets True."""

    def remove(self, key: str) -> None:
        """Remove a file or a whole folder, if it is there."""

    def prune(self) -> None:
        """Remove the store's folder itself, if it is empty and did not exist at first."""

    def names(self, key: str = "") -> list[str]:
        """The names of the entries directly in the folder `key`; empty if that is missing."""

    def files(self, key: str) -> list[str]:
        """The keys of every file at or below `key`."""

    def parallel_map(
        self, work: Callable[[_Item], _Result], items: Iterable[_Item]
    ) -> list[_Result]:
        """Call `work`, a read or a write, on every item at once, and list the results in order."""


def locate(place: str | os.PathLike[str]) -> Location:
    """The `Location` for a path or a URL: a `Folder` if it is local, and otherwise a `Remote`.

    Raises `InputError` for a URL that fsspec cannot open.
    """
    text = os.fspath(place)
    if text.startswith("file://"):
        text = unquote(text.removeprefix("file://"))
    return Remote(text) if "://" in text else Folder(Path(text).expanduser().resolve())


def cause_of(error: OSError) -> str:
    """The text of a system error, without a final full stop, for use within a message."""
    return (error.strerror or str(error) or type(error).__name__).strip().rstrip(".")


def is_full(error: OSError) -> bool:
    """Whether an error says that the disk is full, or that the quota is used up."""
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


class Folder:
    """A `Location` that is a folder on a local or shared file system."""

    def __init__(self, path: Path) -> None:
        """Address the folder at `path`, which need not exist yet."""
        self._path, self.address = path, str(path)
        self._is_new = not os.path.lexists(path)

    def __str__(self) -> str:
        """The folder's path, for messages."""
        return self.address

    def read(self, key: str) -> bytes | None:
        """The contents of a file, or None if there is no such file."""
        try:
            return (self._path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, data: bytes) -> None:
        """Write a file atomically: flush a draft in the scratch folder, then rename it."""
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
        """Write a file unless it exists, and return whether this call wrote it."""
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
        """Remove a file or a whole folder, if it is there."""
        target = self._path / key
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            shutil.rmtree(target) if target.is_dir() else target.unlink()
            _flush_folder(target.parent)

    def prune(self) -> None:
        """Remove the store's folder, if it is empty and did not exist when this object was made."""
        if self._is_new and not self.names():
            self._path.rmdir()

    def names(self, key: str = "") -> list[str]:
        """The names of the entries directly in the folder `key`; empty if that is missing."""
        try:
            return [entry.name for entry in (self._path / key).iterdir()]
        except FileNotFoundError:
            return []

    def files(self, key: str) -> list[str]:
        """The keys of every file at or below `key`."""
        top = self._path / key
        if top.is_file():
            return [key]
        keys: list[str] = []
        for folder, _, names in os.walk(top):
            prefix = Path(folder).relative_to(self._path).as_posix()
            keys += (f"{prefix}/{name}" for name in names)
        return keys

    def parallel_map(
        self, work: Callable[[_Item], _Result], items: Iterable[_Item]
    ) -> list[_Result]:
        """Call `work` on every item in parallel threads, and return the results in order."""
        return _map_in_threads(work, items)


def _map_in_threads(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """Call `work` on every item in a pool of threads, and return the results in order.

    Threads help since each request, and each flush of a disk, is mostly waiting. No call is still
    running when this returns or raises.
    """
    if threading.current_thread().name.startswith(_THREAD_NAME):  # It would wait for itself.
        return list(map(work, items))
    calls = [_pool(os.getpid()).submit(work, item) for item in items]
    try:
        return [call.result() for call in calls]
    finally:
        wait([call for call in calls if not call.cancel()])


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """The threads of the process with this id. Starting them costs more than writing a chunk."""
    return ThreadPoolExecutor(16, _THREAD_NAME)


def _write_new(path: Path, data: bytes) -> None:
    """Create a file and flush it to the disk. Raises `FileExistsError` if it exists already."""
    with path.open("xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _make_folder(path: Path) -> None:
    """Create a folder and any missing parents, flushing each new name to the disk."""
    if not path.is_dir():
        _make_folder(path.parent)
        path.mkdir(exist_ok=True)
        _flush_folder(path.parent)


def _flush_folder(path: Path) -> None:
    """Flush a folder's entries to the disk, on systems that can do so.

    A new file's name is on the disk only once its folder is flushed.
    """
    with contextlib.suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class Remote:
    """A `Location` at an fsspec URL, such as a bucket of an object store.

    An object store takes a file whole or not at all, and has it safe once it answers. Credentials
    come from each machine's own environment or fsspec settings.
    """

    def __init__(self, url: str) -> None:
        """Open the fsspec file system of `url`. Raises `InputError` if that fails."""
        import fsspec

        self.address = url.rstrip("/")
        try:
            self._filesystem, root = fsspec.url_to_fs(url, use_listings_cache=False)
        except Exception as error:  # Each kind of file system has errors of its own.
            remedy = "Install the `s3` extra" if url.startswith("s3:") else "Check the URL"
            raise InputError(f"{self}: cannot be opened: {error}. {remedy}.") from None
        self._root = str(root).rstrip("/")

    def __str__(self) -> str:
        """The URL for messages, without any user name or password."""
        return re.sub(r"://[^/@]*@", "://", self.address)  # Without any password.

    def read(self, key: str) -> bytes | None:
        """The contents of a file, or None if there is no such file."""
        with _as_os_error(), contextlib.suppress(FileNotFoundError):
            return bytes(self._filesystem.cat_file(f"{self._root}/{key}"))
        return None

    def write(self, key: str, data: bytes) -> None:
        """Upload a file, replacing any that has this key."""
        self._put(key, data)

    def create(self, key: str, data: bytes) -> bool:
        """Write a file unless it exists, and return whether this call wrote it."""
        try:
            self._put(key, data, mode="create")
        except FileExistsError:
            return False
        return True

    def _put(self, key: str, data: bytes, **options: Any) -> None:
        """Upload a file, passing `options` on to fsspec's `pipe_file`."""
        path = f"{self._root}/{key}"
        with _as_os_error():
            # Object stores, which are async, have no folders: `makedirs` would make a bucket.
            if not self._filesystem.async_impl:
                self._filesystem.makedirs(path.rpartition("/")[0], exist_ok=True)
            self._filesystem.pipe_file(path, data, **options)

    def remove(self, key: str) -> None:
        """Remove a file or a whole folder, if it is there."""

        def remove_file(name: str) -> None:
            """Remove the file that has this key, if it is there."""
            with _as_os_error(), contextlib.suppress(FileNotFoundError):
                self._filesystem.rm_file(f"{self._root}/{name}")

        self.parallel_map(remove_file, self.files(key))

    def prune(self) -> None:
        """Do nothing, since an object store has no empty folders to remove."""

    def names(self, key: str = "") -> list[str]:
        """The names of the entries directly in the folder `key`; empty if that is missing.

        Raises `NotADirectoryError` if `key` is a file.
        """
        folder = f"{self._root}/{key}".rstrip("/")
        with _as_os_error(), contextlib.suppress(FileNotFoundError):
            paths = self._filesystem.ls(folder, detail=False)
            if folder in paths:
                raise NotADirectoryError("Not a directory")
            return [p.rstrip("/").rpartition("/")[2] for p in paths if p != f"{folder}/"]
        return []

    def files(self, key: str) -> list[str]:
        """The keys of every file at or below `key`."""
        with _as_os_error(), contextlib.suppress(FileNotFoundError):
            paths = self._filesystem.find(f"{self._root}/{key}")
            return [path.removeprefix(f"{self._root}/") for path in paths]
        return []

    def parallel_map(
        self, work: Callable[[_Item], _Result], items: Iterable[_Item]
    ) -> list[_Result]:
        """Call `work` on every item in parallel threads, and return the results in order."""
        return _map_in_threads(work, items)


@contextlib.contextmanager
def _as_os_error() -> Iterator[None]:
    """Turn any exception raised in the `with` block into an `OSError` with the same text."""
    try:
        yield
    except OSError:
        raise
    except Exception as error:  # Each file system has its own errors, and few can be pickled.
        raise OSError(str(error)) from None
