"""When a sweep should march on a GPU, and how much of it a GPU takes at once."""

import math

from sweep.analysis.studies.cells import flights_per_cell
from sweep.case import Case
from sweep.engines.choice import engine_name, faster_engine
from sweep.models import Batch, model_of
from sweep.store import Grid

# Variants in a launch. A GPU needs many times its resident warps to stay busy to the end.
GPU_LAUNCH = 32768
_LEAST_LAUNCH = 8192  # unless the sweep has fewer left: over 7 times an H100's resident warps
_TRACING_LAUNCH = 100  # A boundary is traced in rounds, each of which flies a few cells.
_CORES_PER_GPU = 32  # for sharing a sweep between GPUs and CPUs
# One core forms a tile's structures, so with more the other workers would wait.
_MOST_STRUCTURES = 512
# Rough costs on one core, for comparing engines.
_SECONDS_PER_STRUCTURE = 7e-3
_SECONDS_PER_STACKED_STRUCTURE = 1e-3
_SECONDS_PER_FLIGHT = 16e-6  # of packing, classifying and storing
_MULTIPLICATIONS_PER_SECOND = 2e10  # of `Batch.work`


def local_engine_name(name: str, case: Case, cells: Grid, nominal: Batch, cores: int) -> str:
    """The engine with which `cores` workers on this machine should march a sweep's `cells`.

    That is `name`, unless it is "auto". `nominal` is the case's batch at its own values. No CUDA
    context is created, since a GPU in exclusive mode would then refuse the worker's.
    """
    if (name := engine_name(name, nominal)) != "auto":
        return name
    flights = case.variants * flights_per_cell(case)
    structures, stacked = structure_count(case, cells), model_of(case).stack_size(case)
    forming = _SECONDS_PER_STACKED_STRUCTURE if stacked else _SECONDS_PER_STRUCTURE
    host = flights * _SECONDS_PER_FLIGHT + structures * forming
    marching = flights * float(nominal.work[0]) / _MULTIPLICATIONS_PER_SECOND
    launch = min(case.variants, GPU_LAUNCH)
    if case.studies.boundaries:
        launch = min(launch, _TRACING_LAUNCH)
    elif axis := case.hysteresis_axis:  # All lines take one step along it in a launch.
        launch = max(launch // axis.count, 1)
    tiles = max(case.variants // _LEAST_LAUNCH, structures // _MOST_STRUCTURES, 1)
    return faster_engine(launch, min(cores, cells.chunk_count), host / (host + marching), tiles)


def structure_count(case: Case, cells: Grid) -> int:
    """How many sets of matrices a sweep forms, if each chunk of its `cells` forms its own."""
    sides = zip(cells.axes, cells.shape, cells.chunk_counts, strict=True)
    changes = model_of(case).changes_matrices
    return math.prod(size if changes(axis.parameter) else chunks for axis, size, chunks in sides)


def gpu_tile_chunks(
    case: Case, cells: Grid, left: int, gpus: int, feeders: int, cpu_slots: int
) -> int:
    """The fewest chunks of `cells` that a GPU's tile should have, however many CPUs there are.

    `left` counts the chunks that wait or are on GPUs. `gpus` share them evenly, through `feeders`
    workers in all, and `cpu_slots` threads march beside those.
    """
    chunk_size = int(cells.sizes[0])
    fair = left * _CORES_PER_GPU // (gpus * _CORES_PER_GPU + cpu_slots) * gpus // feeders
    filling = min(math.ceil(_LEAST_LAUNCH / chunk_size), math.ceil(left / gpus))
    formed = _MOST_STRUCTURES * cells.chunk_count // structure_count(case, cells)
    return max(min(max(fair, filling), GPU_LAUNCH // chunk_size, formed), 1)
