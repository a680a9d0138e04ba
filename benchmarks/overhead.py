"""The share of a worker's time in its tiles that it spends outside the compiled kernels.

That is forming the variants, naming and flagging their results, and storing them. Each sweep runs
through `sweep.run` on one worker, which is held to one core.
"""

import argparse
import collections
import cProfile
import ctypes
import os
import pstats
import tempfile
import time
from pathlib import Path

import psutil

import sweep
from benchmarks.sweeping import grid
from sweep.campaign import tiles
from sweep.campaign.cluster import local_cluster
from sweep.case import example_names
from sweep.store import Chunks

SECONDS = collections.Counter()
PROFILE = cProfile.Profile()


def timed(name, work):
    def call(*arguments, **options):
        began = time.perf_counter()
        try:
            return work(*arguments, **options)
        finally:
            SECONDS[name] += time.perf_counter() - began

    return call


def start_timing(profiled):
    """In the worker: time its tiles, their writes, and each call of a compiled library."""
    for thread in psutil.Process().threads():  # As on a machine whose other cores are busy.
        os.sched_setaffinity(thread.id, {max(os.sched_getaffinity(0))})
    function_of, compute_tile = ctypes.CDLL.__getitem__, tiles.compute_tile

    def timed_function(library, name):
        function = function_of(library, name)
        ours = name in ("summarize", "lyapunov", "first_onsets")
        return timed("kernels", function) if ours else function

    ctypes.CDLL.__getitem__ = timed_function
    Chunks.write = timed("storing", Chunks.write)
    tiles.compute_tile = timed(
        "tiles", (lambda tile: PROFILE.runcall(compute_tile, tile)) if profiled else compute_tile
    )


def take_seconds(profiled):
    if profiled:
        pstats.Stats(PROFILE).sort_stats("cumulative").print_stats(45)
        PROFILE.clear()
    seconds = dict(SECONDS)
    SECONDS.clear()
    return seconds


def main():
    cases = {name: sweep.example(name) for name in example_names()}
    cases = {name: case for name, case in cases.items() if case.variants >= 1000}
    cases["a million cells"] = grid(1000, 1000)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(cases))
    parser.add_argument("--profile", action="store_true")
    options = parser.parse_args()
    print("| sweep | cells | ms a cell | outside the kernels | storing |\n|---|---|---|---|---|")
    with local_cluster(1, "127.0.0.1:0") as cluster, tempfile.TemporaryDirectory() as folder:
        client = cluster.client
        client.wait_for_workers(1)
        client.run(start_timing, options.profile)
        for name in options.names:
            sweep.run(cases[name], Path(folder, f"{name}.zarr"), client=client, progress=False)
            [seconds] = client.run(take_seconds, options.profile).values()
            whole, cells = seconds["tiles"], cases[name].variants
            print(
                f"| `{name}` | {cells:,} | {1e3 * whole / cells:.2g} "
                f"| {1 - seconds['kernels'] / whole:.1%} | {seconds['storing'] / whole:.1%} |",
                flush=True,
            )


if __name__ == "__main__":
    from benchmarks.overhead import main  # So that the worker finds these functions by name.

    main()
