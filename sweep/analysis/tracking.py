"""Follow each mode over speed by its shape, so that modes whose frequencies cross stay apart."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from sweep.analysis.locus import Locus, Spectrum
from sweep.arrays import Complexes, Floats

_LEAD_IN = 16
# A match this poor is tried again in two halves, at most this many times over.
_DOUBTFUL = 0.1
_HALVINGS = 5


def track(locus: Locus, speeds: Floats) -> Complexes:
    """Roots as (speed, mode), with the modes in order of their frequencies in nearly still air.

    A mode that does not oscillate there, such as the swing of a free hinge, leaves a last column
    of NaN.
    """
    lead_in = np.linspace(speeds[0] / 100, speeds[0], _LEAD_IN, endpoint=False)
    spectrum = locus.at(lead_in[0])
    roots = spectrum.roots
    swinging = np.flatnonzero(roots.imag > np.maximum(-roots.real, spectrum.noise))
    modes = swinging[np.argsort(roots[swinging].imag)][-locus.model.freedoms :]
    tracked = np.full((len(speeds), locus.model.freedoms), complex(np.nan, np.nan))
    for n, speed in enumerate([*lead_in[1:], *speeds], 1 - _LEAD_IN):
        following = locus.at(speed)
        spectrum, modes = following, _follow(locus, spectrum, modes, following, _HALVINGS)
        if n >= 0:
            tracked[n, : len(modes)] = spectrum.roots[modes]
    return tracked


def _follow(
    locus: Locus, start: Spectrum, modes: np.ndarray, end: Spectrum, halvings: int
) -> np.ndarray:
    before, after = start.shapes[:, modes], end.shapes
    sizes = np.outer(np.linalg.norm(before, axis=0), np.linalg.norm(after, axis=0))
    likeness = (np.abs(before.conj().T @ after) / np.maximum(sizes, 1e-300)) ** 2
    # A lag root can have a mode's very shape, but not its place.
    expected = (start.roots + (end.speed - start.speed) * start.slopes)[modes, None]
    distance = np.abs(expected - end.roots) / (np.abs(expected) + np.abs(end.roots) + 1e-300)
    cost = 1 - likeness + distance
    rows, matches = linear_sum_assignment(cost)
    if halvings and np.any((cost[rows, matches] > _DOUBTFUL) & (start.roots[modes].imag > 0)):
        middle = locus.at((start.speed + end.speed) / 2)
        halfway = _follow(locus, start, modes, middle, halvings - 1)
        return _follow(locus, middle, halfway, end, halvings - 1)
    return matches
