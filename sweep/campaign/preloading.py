"""Have the local workers' imports made once, beside the client's own. It imports nothing heavy."""

import multiprocessing
import os
import signal
import sys

# What a worker's libraries read as they load. It has one thread, and keeps the memory that it
# frees, since handing that back at once slows the kernels.
WORKER_ENVIRONMENT = {
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}
_MODULES = ["distributed", "pandas", "sweep.campaign.tiles"]
_preloaded = False


def preload_workers() -> None:
    """On Linux, start a process that imports what workers need, and later forks each of them.

    Python has only one such process, which keeps the environment of this moment. So only a command
    may call this, never a function that a user's program calls.
    """
    global _preloaded
    if sys.platform != "linux":
        return
    from multiprocessing import forkserver

    multiprocessing.set_forkserver_preload(_MODULES)
    environment = dict(os.environ)
    # Without these, it would look in the working folder first, and might run a user's sweep.py.
    path = {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    os.environ.update(WORKER_ENVIRONMENT | path)
    # Ctrl-C reaches the whole process group, and would end its imports with a traceback.
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        forkserver.ensure_running()
        _preloaded = True
    except OSError:  # Its socket's path may be too long. The workers are then spawned.
        pass
    finally:
        signal.signal(signal.SIGINT, on_interrupt)
        os.environ.clear()
        os.environ.update(environment)


def start_settings() -> dict[str, str]:
    """The settings with which Dask forks its workers from that process, if it has been started."""
    return {"distributed.worker.multiprocessing-method": "forkserver"} if _preloaded else {}
