"""A batch of the large-angle wing as its kernels see it."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from sweep.engines.criteria import SPECTRUM_LINES
from sweep.engines.linkage.radau import radau_tables
from sweep.models.linkage.batch import LinkageBatch
from sweep.native import record_type

_HOST_ONLY = ("band",)
_BRACES = str.maketrans("[]", "{}")


@dataclass(frozen=True)
class LinkageSizes:
    """The sizes of a linkage's batch, which its kernels are compiled for.

    `shapes` has the name of each of the batch's arrays, and the shape of one of its rows.
    """

    coordinates: int
    hinges: int
    pieces: int
    panels: int
    lags: int
    lines: int
    terms: int
    stalls: int
    gauges: int
    outputs: int
    shapes: tuple[tuple[str, tuple[int, ...]], ...]

    main = "linkage/linkage.cpp"
    by_columns = ("terms", "mass", "links")

    @staticmethod
    def of(batch: LinkageBatch) -> "LinkageSizes":
        """The sizes of this batch."""
        _, hinges, edges = batch.edges.shape
        return LinkageSizes(
            coordinates=batch.mass.shape[1],
            hinges=hinges,
            pieces=edges - 1,
            panels=batch.panel_body.shape[1],
            lags=batch.poles.shape[1],
            lines=batch.lines.shape[2],
            terms=batch.terms.shape[1],
            stalls=int(batch.stalls[0]),
            gauges=batch.tips.shape[1] - 1,
            outputs=batch.trim.shape[1],
            shapes=tuple((name, array.shape[1:]) for name, array in vars(batch).items()),
        )

    @property
    def states(self) -> int:
        """The number of states that are marched: the coordinates, their rates and the lags."""
        return 2 * self.coordinates + self.lags

    @property
    def final_state_size(self) -> int:
        """The length of the state in which a flight ends, with each hinge's piece appended."""
        return self.states + self.hinges

    @property
    def scalars(self) -> int:
        """The number of values of scalar results: three for each hinge, and three for the wing."""
        return 3 * self.hinges + 3

    @property
    def shared_type(self) -> np.dtype[np.void]:
        """The record type of a group of variants with one structure, as the kernels read it."""
        shapes = {name: shape for name, shape in self.shapes if name in LinkageBatch.SHARED}
        for name in self.by_columns:
            shapes[name] = (*shapes[name][:-2], *shapes[name][:-3:-1])
        return record_type(**shapes)

    @property
    def variant_type(self) -> np.dtype[np.void]:
        """The record type of one variant, as the kernels read it."""
        left_out = (*LinkageBatch.SHARED, *_HOST_ONLY)
        return record_type(**{name: shape for name, shape in self.shapes if name not in left_out})

    @property
    def least_bytes(self) -> int:
        """The bytes of scratch memory that a thread or a warp must be given.

        It overestimates the need, and the kernels check as they compile that it is enough.
        """
        _, rows, columns = dict(self.shapes)["terms"]
        small = 16 * (rows + columns) + 4 * (self.hinges + 1) * self.coordinates + 8 * self.outputs
        small += (self.gauges + self.hinges + 6) * self.coordinates + 20 * self.lags
        doubles = 6 * self.coordinates**2 + rows * columns + small + 3 * SPECTRUM_LINES
        return -(-8 * doubles // 256) * 256

    @property
    def ample_bytes(self) -> int:
        """The scratch memory beyond which a thread or a warp runs no faster: here, the minimum."""
        return self.least_bytes

    def definitions(self) -> list[str]:
        """Lines of C++ that define the sizes and constants of these kernels."""
        sizes = {name: n for name, n in dataclasses.asdict(self).items() if name != "shapes"}
        sizes |= {"states": self.states, "scalars": self.scalars}
        lines = [f"constexpr auto {name.upper()} = {value};" for name, value in sizes.items()]
        # As a macro, since their type is not yet defined.
        tables = [
            f"TABLE {name}{'[]' * (table.ndim - 1)} = {str(table.T.tolist()).translate(_BRACES)};"
            for name, table in radau_tables().items()
        ]
        return [*lines, "#define RADAU_TABLES " + " ".join(tables)]
