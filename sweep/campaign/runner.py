"""Run a sweep into a store."""

import contextlib
import heapq
import itertools
import math
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import xarray as xr
from distributed import Client, Future, KilledWorker, as_completed
from tqdm.auto import tqdm

from sweep.campaign.cluster import local_client
from sweep.campaign.tiles import Job, flutter_tile, march_tile, tally
from sweep.case import CaseSource, load_case
from sweep.engines import Outcome, choose_engine
from sweep.errors import InputError, RunError
from sweep.models import single
from sweep.store import StoreWriter, create_store, holds_case, layout_of, open_store
from sweep.threads import core_count

# Variants in a tile. A GPU needs many times its resident warps to stay busy to the end.
GPU_TILE = 32768
MOST_TILE = 2**20
_TILES_IN_FLIGHT_PER_THREAD = 3

_Task = tuple[Callable[[Job, list[int]], Counter[Outcome]], Job, list[int]]


def run(
    case: CaseSource,
    out: str | os.PathLike[str],
    *,
    engine: str = "auto",
    workers: int | None = None,
    tile_size: int | None = None,
    client: Client | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """March every variant of a case into the Zarr store `out`, and open it.

    A store of the same case is completed; anything else at `out` is refused. Without a `client`,
    a local cluster starts with `workers` processes: one for each core, or one for a GPU.
    `tile_size` is the variants in one task, rounded to whole chunks of the store.
    """
    case = load_case(case)
    if "://" in str(out):
        raise InputError(f"{out}: a store must be a folder, not a URL. Give a path.")
    path, layout = Path(out).expanduser().resolve(), layout_of(case)
    _check_counts(workers, tile_size)
    exists = holds_case(path, case)
    marcher = choose_engine(engine)
    marcher.prepare(single(case))
    if not exists:
        create_store(path, case, layout)

    on_gpu, counts = marcher.name == "cuda", Counter[Outcome]()
    size = (tile_size or (GPU_TILE if on_gpu else 1)) // math.prod(layout.cells.chunk_shape)
    jobs = [Job(case, path, grid, marcher.name) for grid in layout.grids]
    tasks = _tasks(jobs, max(size, 1), exists, counts)
    cores = core_count()
    ahead = list(itertools.islice(tasks, min(workers or (1 if on_gpu else cores), cores)))

    def say(line: str) -> None:
        if progress:
            print(line, file=sys.stderr, flush=True)

    if ahead:
        with contextlib.nullcontext(client) if client else local_client(len(ahead)) as cluster:
            threads = sum(cluster.nthreads().values())
            say(f"{case.variants:,} variants on the {marcher.name} engine, {threads} at a time")
            say(f"Dask dashboard: {cluster.dashboard_link}")
            pace = 0.1 if sys.stderr.isatty() else 10  # A log file needs few updates.
            bar = tqdm(
                total=case.variants, unit=" variants", mininterval=pace, disable=not progress
            )
            with bar:
                for found in _results(cluster, itertools.chain(ahead, tasks), threads, path):
                    counts += found
                    bar.update(counts.total() - bar.n)
    else:
        say("The store is complete already.")
    say("\n".join(f"{n:>11,} {o.name.lower()}: {o.meaning}" for o, n in sorted(counts.items())))
    if counts[Outcome.FAILED] == case.variants:
        raise RunError(f"{out}: every variant failed. `hingesweep check` may show why.")
    return open_store(path)


def _check_counts(workers: int | None, tile_size: int | None) -> None:
    if workers is not None and workers < 1:
        raise InputError(f"workers: {workers} is too few. Give 1 or more.")
    if tile_size is not None and not 1 <= tile_size <= MOST_TILE:
        raise InputError(f"tile size: {tile_size:,} is out of range. Give 1 to {MOST_TILE:,}.")


def _tasks(jobs: list[Job], size: int, resumed: bool, counts: Counter[Outcome]) -> Iterator[_Task]:
    """The tiles still to do, made as they are asked for. Adds the done ones to `counts`."""

    def missing(job: Job) -> Iterator[int]:
        store = StoreWriter(job.path, job.grid)
        for chunk in range(job.grid.chunks):
            if not resumed or not store.is_done(chunk):
                yield chunk
            elif job is jobs[0]:
                counts.update(tally(store.read("outcome", chunk)))

    def marches(job: Job) -> Iterator[_Task]:
        chunks = missing(job)
        while tile := list(itertools.islice(chunks, size)):
            yield march_tile, job, tile

    def boundaries(job: Job) -> Iterator[_Task]:
        return ((flutter_tile, job, [chunk]) for chunk in missing(job))

    # Both kinds advance in step, so that the progress bar's pace holds from start to end.
    streams = [marches(jobs[0]), *map(boundaries, jobs[1:])]
    return heapq.merge(*streams, key=lambda task: task[2][0] / task[1].grid.chunks)


def _results(
    client: Client, tasks: Iterator[_Task], threads: int, path: Path
) -> Iterator[Counter[Outcome]]:
    """Keeps a bounded number of tasks in flight, however large the grid."""
    flying: set[Future[Counter[Outcome]]] = set()
    finished = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for task in itertools.islice(tasks, count):
            flying.add(future := client.submit(*task, pure=False))
            finished.add(future)

    try:
        submit(_TILES_IN_FLIGHT_PER_THREAD * max(threads, 1))
        for future in finished:
            flying.remove(future)
            submit(1)
            yield future.result()
    except (KilledWorker, OSError, MemoryError) as error:
        cause = "a tile keeps killing its worker" if isinstance(error, KilledWorker) else error
        raise RunError(
            f"{path}: the sweep stopped: {cause}. What is done is kept; run it again to continue."
        ) from None
    finally:
        client.cancel(list(flying))
