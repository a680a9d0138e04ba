"""The compiled search for the first flutter onset, of many variants at once."""

import ctypes
import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.flutter.locus import RESOLUTION
from sweep.analysis.flutter.spectrum import ROUNDING
from sweep.arrays import Floats
from sweep.compiler import Compiler, find_compiler, load_library
from sweep.models.quadratic import QuadraticModels
from sweep.native import aligned, as_c_argument, record_type, source_with_includes, struct_text

# With more states, LAPACK's blocked algorithms are about as fast.
MOST_STATES = 128
# One variant's result. Unless it is `decided`, the rest means nothing. Speeds are in m/s and the
# frequency in Hz, and NaN where there is none. The `divergence` is one that comes before any onset.
ONSET = record_type(speed=(), frequency=(), divergence=(), starts_unstable=(), decided=())


def first_onsets(models: QuadraticModels, speeds: Floats) -> NDArray[Any]:
    """An `ONSET` record for each of the models, from a search that starts on the grid `speeds`.

    A model is left undecided if it has too many states, or a root that is neutral within rounding,
    as a free hinge has. Raises `InputError` if there is no compiler.
    """
    _, term_count, size, _ = models.terms.shape
    if size > MOST_STATES:
        return np.zeros(len(models.weights), ONSET)
    # Many axes, such as the incidence or a hinge's gap, leave the linear model as it is.
    rows = np.column_stack([models.group, models.weights])
    rows, copies = np.unique(rows, axis=0, return_inverse=True)
    onsets = np.zeros(len(rows), ONSET)
    terms, powers, groups, weights, speeds = (
        np.ascontiguousarray(each, float)
        for each in (models.terms, models.powers, rows[:, 0], rows[:, 1:], speeds)
    )
    memory = aligned(np.zeros(7 * size * (size + 7) * 8 + 64, np.uint8))
    arguments = (terms, powers, groups, weights, size, term_count, len(rows), speeds, len(speeds))
    _library(find_compiler()).first_onsets(*map(as_c_argument, (*arguments, onsets, memory)))
    return onsets[copies.ravel()]


@functools.cache
def _library(compiler: Compiler) -> ctypes.CDLL:
    """The compiled kernels of kernels/flutter. One library serves models of every size."""
    prelude = [
        f"constexpr int MOST_STATES = {MOST_STATES};",
        f"constexpr double RESOLUTION = {RESOLUTION!r}, ROUNDING = {ROUNDING!r};",
        struct_text("Onset", ONSET),
    ]
    return load_library(
        "\n".join([*prelude, source_with_includes("flutter/flutter.cpp")]), compiler
    )
