"""The local cluster."""

import contextlib
import importlib.machinery
import logging
import os
import sys
import warnings
from collections.abc import Iterator

import dask
from distributed import Client, LocalCluster

LOOPBACK = "127.0.0.1"
DASHBOARD_PORT = 8787


@contextlib.contextmanager
def local_client(workers: int) -> Iterator[Client]:
    """Processes of one thread each, on loopback alone."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(_main_kept_from_workers())
        stack.enter_context(_environment_restored())
        # Dask's sampling profiler would take the interpreter's lock from the tiles.
        stack.enter_context(dask.config.set({"distributed.worker.profile.enabled": False}))
        with warnings.catch_warnings():
            # Dask then takes another port, and the caller prints the address in use.
            warnings.filterwarnings("ignore", message="Port .* is already in use")
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:{DASHBOARD_PORT}",
                worker_dashboard_address=f"{LOOPBACK}:0",
                silence_logs=logging.CRITICAL,
            )
        stack.enter_context(cluster)
        yield stack.enter_context(Client(cluster, set_as_default=False))


@contextlib.contextmanager
def _main_kept_from_workers() -> Iterator[None]:
    """A new process runs its parent's script again, unless that is named "__main__". Our tasks
    need nothing from the script, which then needs no `if __name__ == "__main__"`."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = importlib.machinery.ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


@contextlib.contextmanager
def _environment_restored() -> Iterator[None]:
    """Dask gives its workers one BLAS thread each by changing this process's environment."""
    names = dask.config.get("distributed.nanny.pre-spawn-environ")
    before = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
