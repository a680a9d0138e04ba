"""CuPy as a worker would find it on a node with two GPUs, which are emulated.

Each launch's process and device are added to the file that GPU_LOG names.
"""

import os
from pathlib import Path
from types import SimpleNamespace

from tests.engines.emulation import EmulatedCupy

_emulated = EmulatedCupy()


def Device(index=0):
    def use():
        with Path(os.environ["GPU_LOG"]).open("a") as log:
            print(os.getpid(), index, file=log)

    return SimpleNamespace(use=use, **vars(_emulated.cuda.Device()))


cuda = SimpleNamespace(
    Device=Device,
    runtime=SimpleNamespace(
        getDevice=lambda: 0,
        getDeviceCount=lambda: 2,
        getDeviceProperties=lambda n: {"name": b"Emulated", "uuid": bytes([n] * 16)},
        deviceGetPCIBusId=lambda n: f"0000:0{n}:00.0",
    ),
)
RawModule, asarray, asnumpy = _emulated.RawModule, _emulated.asarray, _emulated.asnumpy
empty, zeros = _emulated.empty, _emulated.zeros
get_default_memory_pool = _emulated.get_default_memory_pool
__version__ = "0"


class ndarray:
    """Dask and xarray look for this class."""
