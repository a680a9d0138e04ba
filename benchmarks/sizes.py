"""Larger systems on one core: multiply-adds per second, and memory with eight loose hinges."""

import dataclasses
import multiprocessing
import resource
import sys
import time

import numpy as np

from sweep.engines.cpu import CpuEngine
from sweep.engines.interface import Flying
from sweep.engines.records import Sizes
from sweep.models import single
from sweep.threads import one_blas_thread
from tests.large_models import SIZES, modal_case


def least_time(work, tries=5):
    def once():
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(tries))


def rates(states):
    """Of marching, and of BLAS on the same product. In a vacuum without damping the motion neither
    dies nor grows, and in a wide gap no hinge switches, so each step is one product."""
    batch, engine = single(modal_case(states, **{"flow.density": 0})), CpuEngine(1)
    moving = slice(states // (2 + SIZES[states][3]), None)
    batch.terms[0, 0, moving, moving], batch.weights[:, 1:] = 0, 0
    wide = dataclasses.replace(batch, edges=batch.edges * 1e30, limits=batch.limits * 1e30)
    wide.slopes[:, :, 1] = wide.slopes[:, :, 0]
    steps = 4e9 // states**2
    assert np.isfinite(engine.trace(wide, steps, 2)).all()
    short, long = (least_time(lambda n=n: engine.trace(wide, n, 1)) for n in (1, steps))
    matrix, vector = np.ones((states, states)), np.ones(states)
    blas = least_time(lambda: [matrix.dot(vector) for _ in range(20_000)])
    rows = states + Sizes.of(batch).spare_rows
    per_step = steps * states / (long - short)
    return states * per_step, rows * per_step, 20_000 * states**2 / blas, short


def peak_after(duration):
    """In MiB, and the seconds that it took. All eight hinges rattle, and never repeat."""
    batch = single(modal_case(100, **{"run.duration": duration}))
    engine = CpuEngine(1, flying=Flying.WHOLE_FLIGHT)
    engine.prepare(batch)
    start = time.perf_counter()
    [summary] = engine.survey(batch)
    assert np.isclose(summary["flight_time"], duration)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10), time.perf_counter() - start


@one_blas_thread()
def main():
    print("| flight (s) | peak memory (MiB) | time (s) |\n|---|---|---|")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for duration in (0.3, 1, 10):
            print("| {} | {:.0f} | {:.1f} |".format(duration, *pool.apply(peak_after, (duration,))))
    print("\n| states | hinges | G/s, state | G/s, with guards | G/s, NumPy | ms a ladder |")
    print("|---|---|---|---|---|---|")
    for states, (hinges, *_) in SIZES.items():
        *found, ladder = rates(states)
        cells = " | ".join(f"{rate / 1e9:.1f}" for rate in found)
        print(f"| {states} | {hinges} | {cells} | {1e3 * ladder:.2g} |", flush=True)


if __name__ == "__main__":
    main()
