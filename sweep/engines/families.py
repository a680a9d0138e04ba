"""The families of kernels. They share their entry points' arguments, and so their launchers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.engines.folding_records import FoldingSizes
from sweep.engines.interface import Summaries, failed_summaries
from sweep.engines.morphing_records import MorphingSizes
from sweep.engines.records import Sizes
from sweep.models import Batch, Deployments, FlexibleBatch, FoldingBatch, Variants

Family = Sizes | FoldingSizes | MorphingSizes


def sizes_of(batch: Variants) -> Family:
    if isinstance(batch, FoldingBatch):
        return FoldingSizes.of(batch)
    if isinstance(batch, Deployments):
        return MorphingSizes.of(batch)
    assert isinstance(batch, Batch)
    return Sizes.of(batch)


def blank_summaries(batch: Variants) -> Summaries:
    if isinstance(batch, FlexibleBatch):
        figures = 2 + batch.trim_figures.shape[1]
        return failed_summaries(len(batch), batch.trim.shape[1], figures, batch.start.shape[1])
    sizes = sizes_of(batch)
    return failed_summaries(len(batch), sizes.outputs, sizes.figures, sizes.carried)


def pack(batch: Variants) -> tuple[NDArray[Any], NDArray[Any]]:
    """The records of the groups and of the variants."""
    sizes = sizes_of(batch)
    groups = np.zeros(len(batch.terms), sizes.shared_type)
    variants = np.zeros(len(batch), sizes.variant_type)
    for records in (groups, variants):
        for name in records.dtype.names or ():
            if (array := getattr(batch, name)).size:
                records[name] = array.swapaxes(-2, -1) if name in sizes.by_columns else array
    return groups, variants
