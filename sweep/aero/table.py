"""Air loads that are known only at some reduced frequencies."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sweep.arrays import Complexes, Floats

# A table that starts below this reduced frequency holds the steady loads.
STEADY = 0.01
# Below this reduced frequency, Im Q / k is mostly the table's rounding.
_SLOWEST_DAMPED = 5e-4


@dataclass(frozen=True, eq=False)
class AirTable:
    """In a motion exp(iωt), the force is ½ρU² Q(k) q, with k = ω semichord / U.

    The coordinates q have unit generalized mass, so that the entries can be compared.
    """

    frequencies: Floats  # rising
    matrices: Complexes
    semichord: float
    source: str = ""  # the file, for messages

    def harmonic(self, density: float, speed: float, frequency: float) -> Complexes:
        """The force over q. Beyond the table, its last stiffness and damping are held."""
        k, (real, damping) = frequency * self.semichord / speed, self._splines
        return np.asarray(density * speed**2 / 2 * (real(k) + 1j * k * damping(k)))

    @functools.cached_property
    def _splines(self) -> tuple[Callable[[float], Floats], Callable[[float], Floats]]:
        k = self.frequencies
        moving = (k > 0) & (k >= min(_SLOWEST_DAMPED, k[-2]))
        damping = self.matrices.imag[moving] / k[moving, None, None]
        return _held_spline(k, self.matrices.real), _held_spline(k[moving], damping)


def _held_spline(k: Floats, values: Floats) -> Callable[[float], Floats]:
    """Piecewise cubic, and between two points never beyond their values, so it cannot ring."""
    from scipy.interpolate import PchipInterpolator

    spline = PchipInterpolator(k, values)
    return lambda at: np.asarray(spline(min(max(at, k[0]), k[-1])))
