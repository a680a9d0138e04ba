"""The kernels on the CPU's vector units, a variant to a thread."""

import ctypes
import functools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from sweep.arrays import Floats
from sweep.compiler import Compiler, find_compiler, load_library
from sweep.engines.families import Family, blank_summaries, pack, sizes_of
from sweep.engines.interface import Engine, Flying, Summaries
from sweep.engines.source import kernel_source
from sweep.models import FlexibleBatch, Variants
from sweep.native import aligned, as_c_argument
from sweep.threads import core_count


@dataclass(frozen=True)
class CpuEngine:
    """`threads` is all cores by default. `memory` is the most bytes of ladders for each thread."""

    threads: int | None = None
    memory: int = 512 * 2**20
    flying: Flying = Flying.UNTIL_SETTLED
    name = "cpu"

    def prepare(self, batch: Variants) -> None:
        self._for(batch).prepare(batch)

    def survey(self, batch: Variants) -> Summaries:
        return self._for(batch).survey(batch)

    def exponents(self, batch: Variants) -> Floats:
        return self._for(batch).exponents(batch)

    def trace(self, batch: Variants, spacing: float, count: int) -> Floats:
        return self._for(batch).trace(batch, spacing, count)

    def _for(self, batch: Variants) -> Engine:
        if not isinstance(batch, FlexibleBatch):
            return _Kernels(self.threads or core_count(), self.memory, self.flying)
        from sweep.engines.flexible.engine import (
            FlexibleEngine,  # SciPy's solvers are slow to load.
        )

        return cast(Engine, FlexibleEngine(self.threads or core_count()))


@dataclass(frozen=True)
class _Kernels:
    threads: int
    memory: int
    flying: Flying
    name = "cpu"

    def prepare(self, batch: Variants) -> None:
        _library(sizes_of(batch), find_compiler())

    def survey(self, batch: Variants) -> Summaries:
        return self._each("survey", batch, blank_summaries(batch))

    def exponents(self, batch: Variants) -> Floats:
        return self._each("separate", batch, np.full(len(batch), np.nan))

    def _each(self, name: str, batch: Variants, results: NDArray[Any]) -> NDArray[Any]:
        sizes = sizes_of(batch)
        kernel = getattr(_library(sizes, find_compiler()), name)
        counter = np.zeros(1, np.int64)
        arguments = (*pack(batch), results, len(batch), counter, int(self.flying))
        threads = max(min(self.threads, len(batch)), 1)
        with ThreadPoolExecutor(threads) as pool:
            try:
                list(pool.map(lambda _: self._call(kernel, sizes, *arguments), range(threads)))
            finally:
                counter[0] = len(batch)  # After Ctrl-C, each thread stops at its next variant.
        return results

    def trace(self, batch: Variants, spacing: float, count: int) -> Floats:
        sizes = sizes_of(batch)
        samples = np.full((count, 2, sizes.outputs), np.nan)
        kernel = _library(sizes, find_compiler()).trace
        self._call(kernel, sizes, *pack(batch), samples, count, float(spacing))
        return samples

    def _call(self, kernel: Any, sizes: Family, *arguments: NDArray[Any] | float) -> None:
        size = max(min(self.memory, sizes.ample_bytes), sizes.least_bytes)
        memory = aligned(np.empty(size + 64, np.uint8))
        kernel(*map(as_c_argument, (*arguments, memory, size)))  # ctypes releases the GIL.


@functools.cache
def _library(sizes: Family, compiler: Compiler) -> ctypes.CDLL:
    return load_library(kernel_source(sizes), compiler)
