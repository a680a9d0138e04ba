"""The NVIDIA GPUs that this process sees: finding them, judging them, and reading their errors."""

import contextlib
import importlib
import socket
import warnings
from collections.abc import Iterator

from sweep.errors import InputError, RunError

# What equals one CPU core. These are estimates from the kernels' instruction counts, not timings.
WARPS_PER_CORE = 9
_DOUBLE_UNITS_PER_CORE = 16
_MULTIPROCESSORS_PER_CORE = 3
_COMPUTE_MODE = 20  # cudaDevAttrComputeMode, which is 0 if any number of processes may use a GPU
_BYTES_PER_FEEDER = 3 * 2**30
_MOST_FEEDERS = 8
# By CUDA's status: a device that is taken, and a launch that was ended for its length.
_REMEDIES = {
    46: "If it is in exclusive mode, end the other process that uses it",
    702: "One flight outlasted the display's watchdog. Use a GPU without a display",
}


def find_gpu() -> str:
    """The name of the GPU that CuPy would use. Raises `InputError` with the reason if none."""
    instead = "or use `--engine cpu`"
    try:
        with warnings.catch_warnings(action="ignore"):  # CuPy warns of a missing toolkit.
            cupy = importlib.import_module("cupy")
    except ImportError:
        raise InputError(
            "The CUDA engine needs an NVIDIA GPU and CuPy, which is not installed or does not "
            f"load. Install the `cuda12` or `cuda13` extra, {instead}."
        ) from None
    try:
        name = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())["name"]
    except Exception as error:  # Which kind depends on what is missing: driver, library or device.
        raise InputError(
            f"The CUDA engine found no usable GPU ({first_line(error)}). "
            f"Check `nvidia-smi`, {instead}."
        ) from None
    return str(name.decode())


def list_gpus() -> list[str]:
    """A name for each GPU that this process sees, the same in any other process that sees it.

    Raises `InputError` if there is no usable GPU.
    """
    find_gpu()
    runtime = importlib.import_module("cupy").cuda.runtime
    # The slices of a divided GPU share their place on the bus.
    return [
        f"{socket.gethostname()} {runtime.deviceGetPCIBusId(n)} "
        f"{bytes(runtime.getDeviceProperties(n).get('uuid', b'')[:16]).hex()}"
        for n in range(runtime.getDeviceCount())
    ]


def feeders_per_gpu() -> int:
    """How many processes may launch on each GPU that this one sees. It creates no CUDA context.

    While one launches, the others form and store their variants. Each needs a context and memory
    of its own, and a GPU in exclusive mode admits only one.
    """
    runtime = importlib.import_module("cupy").cuda.runtime
    cards = [runtime.getDeviceProperties(n) for n in range(runtime.getDeviceCount())]
    exclusive = any(runtime.deviceGetAttribute(_COMPUTE_MODE, n) for n in range(len(cards)))
    memory = min(card["totalGlobalMem"] for card in cards)
    return 1 if exclusive else max(min(int(memory // _BYTES_PER_FEEDER), _MOST_FEEDERS), 1)


def use_gpu(index: int) -> None:
    """Make the GPU at this index of `list_gpus` the device of this thread, or raise `RunError`."""
    try:
        importlib.import_module("cupy").cuda.Device(index).use()
    except Exception as error:  # As in `find_gpu`.
        raise RunError(f"GPU {index} cannot be used ({first_line(error)}).") from None


def worth_in_cores(variants: float) -> float:
    """An estimate of how many CPU cores the GPU equals, on launches of this many variants.

    The least of three bounds holds: the warps that have a variant, the double-precision units, and
    the multiprocessors' memory traffic. It creates no CUDA context.
    """
    card = importlib.import_module("cupy").cuda.Device().attributes
    multiprocessors = card["MultiProcessorCount"]
    capability = card.get("ComputeCapabilityMajor", 0), card.get("ComputeCapabilityMinor", 0)
    single_units = 64 if (7, 0) <= capability <= (8, 0) else 128
    double_units = single_units / card.get("SingleToDoublePrecisionPerfRatio", 2)
    return float(
        min(
            variants / WARPS_PER_CORE,
            multiprocessors * double_units / _DOUBLE_UNITS_PER_CORE,
            multiprocessors / _MULTIPROCESSORS_PER_CORE,
        )
    )


@contextlib.contextmanager
def device_errors() -> Iterator[None]:
    """A context that turns an error of the CUDA driver or runtime into a `RunError`.

    A run takes that for the machine's fault, and so stores no variant as failed because of it.
    """
    try:
        yield
    except Exception as error:
        if not (status := getattr(error, "status", None)):
            raise
        remedy = _REMEDIES.get(status, "Check `nvidia-smi`")
        raise RunError(
            f"The GPU failed ({first_line(error)}). {remedy}, or use `--engine cpu`."
        ) from None


def is_out_of_memory(error: Exception) -> bool:
    """Whether an error from CuPy says that the GPU is out of memory.

    CuPy's pool raises a `MemoryError`, and the driver and the runtime their status 2.
    """
    return isinstance(error, MemoryError) or getattr(error, "status", None) == 2


def first_line(error: Exception) -> str:
    """The first line of an error's message."""
    return str(error).strip().partition("\n")[0]
