"""The seam between a batch of variants and whatever marches it."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sweep.arrays import Floats
from sweep.engines.outcome import Outcome
from sweep.models import Variants

# A record for each variant, with the fields of `summary_type`.
Summaries = NDArray[Any]


class Engine(Protocol):
    @property
    def name(self) -> str: ...

    def prepare(self, batch: Variants) -> None:
        """Compile whatever this batch needs, or raise `InputError` with the reason."""

    def survey(self, batch: Variants) -> Summaries:
        """March every variant until it settles, and reduce its motion to one record.

        Its `means` are measured from the batch's `origin`.
        """

    def trace(self, batch: Variants, spacing: float, count: int) -> Floats:
        """The first variant's outputs and their rates, as (sample, 2, output), less its `origin`.

        `spacing` is in steps. Samples from after the variant left its range are NaN.
        """


def summary_type(outputs: int, figures: int = 0) -> np.dtype[np.void]:
    scalars = ("outcome", "growth_rate", "linear_frequency", "frequency", "flight_time")
    lists = dict.fromkeys(("amplitudes", "means", "rms"), outputs) | (
        {"figures": figures} if figures else {}
    )
    return np.dtype([*((n, "f8") for n in scalars), *((n, "f8", (k,)) for n, k in lists.items())])


def failed_summaries(count: int, outputs: int, figures: int = 0) -> Summaries:
    summaries = np.full(count, np.nan, summary_type(outputs, figures))
    summaries["outcome"] = Outcome.FAILED
    return summaries
