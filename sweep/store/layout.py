"""Which arrays a store has, and how they are cut into chunks."""

import math
from dataclasses import dataclass

import numpy as np

from sweep.analysis.boundary import BOUNDARY_VARIABLES
from sweep.analysis.names import check_axis_names
from sweep.analysis.variables import ENGINE_MARK, Variable, variant_variables
from sweep.arrays import Floats
from sweep.case import Axis, Case
from sweep.models import model_of

FORMAT_VERSION = 1

# A chunk costs a few milliseconds for each array, the time of some tens of variants. A small
# sweep is still cut up, so that every worker gets a share.
_FEWEST_CHUNKS = 16
_VARIANTS_PER_CHUNK = (4, 4096)
_LINES_PER_CHUNK = (8, 256)


@dataclass(frozen=True)
class Grid:
    """Arrays over the same axes, with the same chunks. The last of them is the done mark: it is
    written last, and is zero until then."""

    axes: tuple[Axis, ...]
    chunk_shape: tuple[int, ...]
    variables: tuple[Variable, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.count for axis in self.axes)

    @property
    def chunks(self) -> int:
        return math.prod(self._counts)

    @property
    def _counts(self) -> list[int]:
        return [-(-size // chunk) for size, chunk in zip(self.shape, self.chunk_shape, strict=True)]

    def box(self, chunk: int) -> tuple[slice, ...]:
        place = np.unravel_index(chunk, self._counts)
        return tuple(
            slice(int(n) * size, min((int(n) + 1) * size, axis.count))
            for n, size, axis in zip(place, self.chunk_shape, self.axes, strict=True)
        )

    def box_shape(self, chunk: int) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in self.box(chunk))

    def values(self, chunks: list[int]) -> tuple[dict[str, Floats], int]:
        """Each axis's parameter in every cell of these chunks, and the number of cells."""
        lines = [axis.values for axis in self.axes]
        meshes = [
            np.meshgrid(*map(np.ndarray.__getitem__, lines, self.box(chunk)), indexing="ij")
            for chunk in chunks
        ]
        values = {
            axis.parameter: np.concatenate([mesh[n].ravel() for mesh in meshes])
            for n, axis in enumerate(self.axes)
        }
        return values, sum(math.prod(self.box_shape(chunk)) for chunk in chunks)


@dataclass(frozen=True)
class Layout:
    cells: Grid
    boundary: Grid | None  # over every axis but the speed's

    @property
    def grids(self) -> tuple[Grid, ...]:
        return (self.cells, self.boundary) if self.boundary else (self.cells,)


def layout_of(case: Case) -> Layout:
    check_axis_names(case)
    variables = (*variant_variables(case), ENGINE_MARK)
    cells = Grid(case.axes, _chunk_shape(case, case.axes, _VARIANTS_PER_CHUNK), variables)
    if case.speed_axis is None:
        return Layout(cells, None)
    others = tuple(axis for axis in case.axes if axis != case.speed_axis)
    chunk_shape = _chunk_shape(case, others, _LINES_PER_CHUNK)
    return Layout(cells, Grid(others, chunk_shape, BOUNDARY_VARIABLES))


def _chunk_shape(case: Case, axes: tuple[Axis, ...], bounds: tuple[int, int]) -> tuple[int, ...]:
    """Fills the axes that share their matrices first, so that a chunk forms few of them."""
    share = math.prod(axis.count for axis in axes) // _FEWEST_CHUNKS
    room, sizes = min(max(share, bounds[0]), bounds[1]), {}
    structural = [axis for axis in axes if model_of(case).reshapes(axis.parameter)]
    for axis in reversed([*structural, *(axis for axis in axes if axis not in structural)]):
        parts = -(-axis.count // room)
        sizes[axis.name] = -(-axis.count // parts)
        room //= sizes[axis.name]
    return tuple(sizes[axis.name] for axis in axes)
