"""Keep the compute threads to the cores that there are."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

_lock = threading.Lock()
_limits: list[Any] = []


def core_count() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our matrices are too small to gain from threads, and threads change the last bits.

    The limit is the whole process's, so it is lifted only when the last thread leaves.
    """
    with _lock:
        _limits.append(None if _limits else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            if first := _limits.pop():
                first.restore_original_limits()


@functools.cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (it has a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
