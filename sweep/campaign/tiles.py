"""The tasks that a worker runs. Each writes its own chunks, and returns only counts."""

import dataclasses
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.boundary import boundary
from sweep.analysis.variables import survey
from sweep.case import Case
from sweep.engines import ENGINES, Outcome, choose_engine
from sweep.store import Grid, StoreWriter
from sweep.threads import one_blas_thread


@dataclass(frozen=True)
class Job:
    """What the tiles of one grid have in common."""

    case: Case
    path: Path
    grid: Grid
    engine: str


@one_blas_thread()
def march_tile(job: Job, chunks: list[int]) -> Counter[Outcome]:
    values, count = job.grid.values(chunks)
    # A task is one of the cluster's threads, and starts no more.
    engine = choose_engine(job.engine, threads=1)
    columns = survey(_without_axes(job.case), values, count, engine)
    columns["engine"] = np.full(count, 1 + ENGINES.index(engine.name))
    StoreWriter(job.path, job.grid).write(chunks, columns)
    return tally(columns["outcome"])


@one_blas_thread()
def flutter_tile(job: Job, chunks: list[int]) -> Counter[Outcome]:
    assert job.case.speed_axis is not None
    columns = boundary(
        _without_axes(job.case), *job.grid.values(chunks), job.case.speed_axis.extremes
    )
    StoreWriter(job.path, job.grid).write(chunks, columns)
    return Counter()


def tally(outcomes: NDArray[np.integer]) -> Counter[Outcome]:
    counts = np.bincount(outcomes.ravel())
    return Counter({Outcome(code): int(count) for code, count in enumerate(counts) if count})


def _without_axes(case: Case) -> Case:
    """A long list of values would be copied for each structure in the tile."""
    return dataclasses.replace(case, axes=())
