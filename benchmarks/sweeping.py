"""Whole sweeps through Dask into Zarr: scaling with size and workers, and beside the bare work."""

import argparse
import dataclasses
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import tomli_w

import sweep
from sweep.analysis.boundary import boundary
from sweep.engines.cpu import CpuEngine
from sweep.models import batches, single
from sweep.store import layout_of
from sweep.threads import one_blas_thread


def grid(stiffnesses, speeds):
    case = sweep.example("one_hinge").to_dict()
    case["sweep"]["stiffness"]["count"], case["sweep"]["speed"]["count"] = stiffnesses, speeds
    return sweep.load_case(case)


@dataclasses.dataclass
class Sweep:
    seconds: float = 0.0
    first_chunk: float = 0.0
    client: int = 0  # peak bytes
    worker: int = 0


def through_dask(case, workers, folder, stop_after=None):
    """The command as a user runs it, from its first import to its exit."""
    file, store, found = folder / "case.toml", folder / "out.zarr", Sweep()
    file.write_text(tomli_w.dumps(case.to_dict()))
    line = ["run", file, "--out", store, "--engine", "cpu", "--workers", str(workers), "--quiet"]
    began = time.perf_counter()
    run = psutil.Popen([sys.executable, "-m", "sweep", *line], stdout=subprocess.DEVNULL)
    while True:
        try:
            status = run.wait(0.5 if found.first_chunk else 0.05)
            break
        except psutil.TimeoutExpired:
            now = time.perf_counter() - began
        if not found.first_chunk and (store / "engine/c").exists():
            found.first_chunk = now
        if found.first_chunk:
            found.client = max(found.client, peak(run))
            found.worker = max([found.worker, *map(peak, run.children())])
        if stop_after and now > stop_after:
            run.terminate()
            status = run.wait() - 143
            break
    found.seconds = time.perf_counter() - began
    assert status == 0
    assert stop_after or sweep.status(store)["state"] == "complete"
    shutil.rmtree(store)
    print(f"  {case.variants:,} variants, {workers} workers: {found}", flush=True)
    return found


def peak(process):
    try:
        lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
        return next((1024 * int(x.split()[1]) for x in lines if x.startswith("VmHWM")), 0)
    except OSError:
        return 0


@one_blas_thread()
def bare_chunk(task):
    """Seconds in the kernels, in forming their input, and in flutter searches."""
    case, values, speeds = task
    count, began = len(next(iter(values.values()))), time.perf_counter()
    if speeds:
        boundary(case, values, count, speeds)
        return 0, 0, time.perf_counter() - began
    [(_, batch)] = batches(case, values, count)
    formed = time.perf_counter()
    CpuEngine(1).survey(batch)
    return time.perf_counter() - formed, formed - began, 0


def bare(case, workers):
    """The same computing as a command of its own, with no Dask and no store."""
    began, code = time.perf_counter(), "from benchmarks.sweeping import *; compute(grid(*{}), {})"
    subprocess.run([sys.executable, "-c", code.format(case.shape, workers)], check=True)
    return time.perf_counter() - began


def compute(case, workers):
    layout, point = layout_of(case), dataclasses.replace(case, axes=())
    tasks = [
        (point, part.values(chunk), case.speed_axis.extremes if part is layout.boundary else None)
        for part in layout.grids[::-1]
        for chunk in range(part.chunks)
    ]
    with multiprocessing.get_context("fork").Pool(workers) as pool:
        began = time.perf_counter()
        parts = list(pool.imap_unordered(bare_chunk, tasks))
        seconds = time.perf_counter() - began
    kernels, forming, searches = map(sum, zip(*parts, strict=True))
    print(
        f"  bare: {seconds:.1f} s. Core seconds: kernels {kernels:.1f}, forming batches "
        f"{forming:.1f}, flutter searches {searches:.1f}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", default=".", help="on the disk to measure; not a tmpfs")
    options = parser.parse_args()
    assert len(os.sched_getaffinity(0)) >= 2
    small, large, huge = grid(100, 1000), grid(1000, 1000), grid(10_000, 10_000)
    CpuEngine().prepare(single(small))
    with tempfile.TemporaryDirectory(dir=options.folder, suffix=".zarr") as name:
        folder = Path(name).resolve()
        start = through_dask(huge, 2, folder, stop_after=30)
        tenth = through_dask(small, 2, folder)
        # In an order that cancels a steady drift in the machine's speed.
        before, two = bare(large, 2), through_dask(large, 2, folder)
        one = through_dask(large, 1, folder)
        again, after = through_dask(large, 2, folder), bare(large, 2)
    seconds = (two.seconds + again.seconds) / 2
    rows = [
        ("time per variant, 1,000,000 over 100,000", seconds / 10 / tenth.seconds, "<", 1.2),
        ("client's peak memory, the same", max(two.client, again.client) / tenth.client, "<", 1.2),
        ("worker's peak memory, the same", max(two.worker, again.worker) / tenth.worker, "<", 1.2),
        ("whole command over the bare computing", seconds / ((before + after) / 2), "<", 1.1),
        ("two workers' speed over one's", one.seconds / seconds, ">", 1.8),
        ("seconds to the first chunk stored of 100,000,000", start.first_chunk, "<", 10),
        ("client's peak memory, 100,000,000 over 100,000", start.client / tenth.client, "<", 1.2),
    ]
    print("\n| quantity | measured | target |\n|---|---|---|")
    for what, value, sign, target in rows:
        met = "met" if (value < target) == (sign == "<") else "MISSED"
        print(f"| {what} | {value:.3g} | {sign} {target}: {met} |")


if __name__ == "__main__":
    main()
