"""CuPy as a worker would find it on a node with two GPUs, which are emulated.

Each launch's process and device are added to the file that GPU_LOG names. Without GPU_SHARED,
both GPUs are in exclusive mode: the first process that loads kernels on one keeps it. With
GPU_STATUS, every launch fails with that CUDA status.
"""

import fcntl
import functools
import os
from pathlib import Path
from types import SimpleNamespace

from tests.engines.emulation import CudaError, EmulatedCupy

_EXCLUSIVE = "GPU_SHARED" not in os.environ
_emulated, _current = EmulatedCupy(), [0]


@functools.cache
def _context(index):
    descriptor = os.open(f"{os.environ['GPU_LOG']}.{index}", os.O_CREAT | os.O_RDWR)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise CudaError(46) from None


def RawModule(code, options):
    if _EXCLUSIVE:
        _context(_current[0])
    return _emulated.RawModule(code, options)


def asnumpy(array):
    if "GPU_STATUS" in os.environ:
        raise CudaError(int(os.environ["GPU_STATUS"]))
    return _emulated.asnumpy(array)


def Device(index=0):
    def use():
        _current[0] = index
        with Path(os.environ["GPU_LOG"]).open("a") as log:
            print(os.getpid(), index, file=log)

    return SimpleNamespace(use=use, **vars(_emulated.cuda.Device()))


cuda = SimpleNamespace(
    Device=Device,
    runtime=SimpleNamespace(
        getDevice=lambda: 0,
        getDeviceCount=lambda: 2,
        getDeviceProperties=lambda n: {
            "name": b"Emulated",
            "uuid": bytes([n] * 16),
            "totalGlobalMem": 2**34,
        },
        deviceGetAttribute=lambda attribute, n: 3 if attribute == 20 and _EXCLUSIVE else 0,
        deviceGetPCIBusId=lambda n: f"0000:0{n}:00.0",
    ),
)
asarray, empty, zeros = _emulated.asarray, _emulated.empty, _emulated.zeros
get_default_memory_pool = _emulated.get_default_memory_pool
__version__ = "0"


class ndarray:
    """Dask and xarray look for this class."""
