"""The seam between a batch of variants and whatever marches it."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sweep.arrays import Floats
from sweep.engines.outcome import Outcome
from sweep.models import Batch

# A record for each variant, with the fields of `summary_type`.
Summaries = NDArray[Any]


class Engine(Protocol):
    @property
    def name(self) -> str: ...

    def prepare(self, batch: Batch) -> None:
        """Compile whatever this batch needs, or raise `InputError` with the reason."""

    def survey(self, batch: Batch) -> Summaries:
        """March every variant until it settles, and reduce its motion to one record."""

    def trace(self, batch: Batch, spacing: float, count: int) -> Floats:
        """The first variant's outputs and their rates, as (sample, 2, output), about its trim.

        `spacing` is in steps. Samples from after the variant left its range are NaN.
        """


def summary_type(outputs: int) -> np.dtype[np.void]:
    scalars = ("outcome", "growth_rate", "linear_frequency", "frequency", "flight_time")
    return np.dtype([*((name, "f8") for name in scalars), ("amplitudes", "f8", (outputs,))])


def failed_summaries(count: int, outputs: int) -> Summaries:
    summaries = np.full(count, np.nan, summary_type(outputs))
    summaries["outcome"] = Outcome.FAILED
    return summaries
