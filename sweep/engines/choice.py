"""Pick an engine by name."""

import math
from collections.abc import Callable

from sweep.compiler import find_compiler
from sweep.engines.cpu import CpuEngine
from sweep.engines.cuda import CudaEngine
from sweep.engines.families import FAMILIES
from sweep.engines.gpus import WARPS_PER_CORE, feeders_per_gpu, find_gpu, worth_in_cores
from sweep.engines.interface import Engine
from sweep.errors import InputError, suggest
from sweep.models.batch import Batch
from sweep.threads import core_count

# A store numbers the engines by their place here, from 1, so new ones go at the end.
ENGINES = ("cuda", "cpu", "reference")


def check_engine_name(name: str) -> None:
    """Raise `InputError`, with a suggestion, unless `name` is an engine's or "auto"."""
    if name not in ("auto", *ENGINES):
        raise InputError(f'"{name}" is not an engine. {suggest(name, ("auto", *ENGINES))}')


def engine_name(name: str, batch: Batch) -> str:
    """The name of the engine to choose for a batch when the user asks for `name`.

    That is `name`, or "cpu" for a family that only the CPU can march. Raises `InputError` if
    another engine is asked to march such a family.
    """
    check_engine_name(name)
    family = FAMILIES[batch.family]
    if not family.host_module:
        return name
    if name not in ("auto", "cpu"):
        raise InputError(family.refusal.format(engine=name))
    return "cpu"


def prepared_engine(name: str, batch: Batch, threads: int | None = None) -> Engine:
    """The engine that `name` asks for, with the kernels of this batch compiled.

    Raises `InputError` if that engine cannot run here, or cannot march this batch.
    """
    engine = choose_engine(engine_name(name, batch), threads, len(batch))
    engine.prepare(batch)
    return engine


def choose_engine(
    name: str = "auto", threads: int | None = None, variants: float = math.inf
) -> Engine:
    """The named engine; "auto" is the one that should be faster on launches of `variants`.

    `threads` is for the CPU, and None means all cores. Raises `InputError` if it cannot run here.
    """
    check_engine_name(name)
    if name == "auto":
        name = faster_engine(variants, min(threads or core_count(), variants))
    if name == "reference":
        from sweep.engines.reference import (
            ReferenceEngine,  # SciPy's solvers are slow to load.
        )

        return ReferenceEngine()
    if name == "cuda":
        find_gpu()
        return CudaEngine()
    find_compiler()
    return CpuEngine(threads)


def faster_engine(variants: float, cores: float, host_share: float = 0.0, tiles: int = 1) -> str:
    """The name "cuda" or "cpu": whichever can run here and should be faster. It creates no context.

    The GPU gets launches of `variants`, and the CPU has `cores`. `host_share` is the share of the
    CPU's time that a GPU leaves to the cores that feed it, such as for forming matrices. They can
    share the work in so many `tiles`.
    """
    has_compiler = _succeeds(find_compiler)
    if has_compiler and variants <= WARPS_PER_CORE * cores:  # CuPy need not even be loaded.
        return "cpu"
    if not _succeeds(find_gpu):
        return "cpu"
    if not has_compiler:
        return "cuda"
    launching = (1 - host_share) / worth_in_cores(variants)
    on_gpu = max((host_share + launching) / min(feeders_per_gpu(), cores, tiles), launching)
    return "cuda" if on_gpu < 1 / cores else "cpu"


def _succeeds(find: Callable[[], object]) -> bool:
    """Whether a search for a compiler or a GPU ends without an `InputError`."""
    try:
        find()
    except InputError:
        return False
    return True
