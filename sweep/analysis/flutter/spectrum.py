"""The roots of a linear model at one speed, with their slopes over speed and their rounding."""

import contextlib
import sys
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep.arrays import Complexes, Floats
from sweep.errors import InputError
from sweep.models import LinearModel

ROUNDING = 16 * sys.float_info.epsilon  # of a well-conditioned root, over the largest root
_NUDGE = 1e-3  # of the speed, for a central difference
_REMEMBERED = 8  # matrices
# The most that a slope from neighbouring speeds may misplace a root's real part, one such step
# away: as a share of that part, or of its change over the step.
_SLOPE_TOLERANCE = 0.02


@dataclass(frozen=True)
class Spectrum:
    """The eigenvalues (roots) of a linear model at one speed, one of each conjugate pair."""

    speed: float
    roots: Complexes
    slopes: Complexes  # the roots' derivatives with respect to speed
    shapes: Complexes  # the displacements of each root, as a column
    noise: Floats  # how far rounding may have moved each root

    @property
    def grows(self) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
        """Whether each root is unstable: its real part is positive beyond its rounding error."""
        return self.roots.real > self.noise

    @property
    def unstable_count(self) -> int:
        """The number of growing roots.

        It counts both roots of a pair, so that a pair that turns real is no crossing.
        """
        return int(np.sum(np.where(self.roots.imag > 0, 2, 1)[self.grows]))


class SpectrumSolver:
    """Computes a linear model's spectra, one speed at a time.

    The roots are always those of the model's own matrix at that speed. Their slopes need the
    matrix's derivative, which a central difference gives for two more matrices. Where a matrix
    needs a trim, those of speeds that were already solved serve instead, if they are close enough.
    """

    def __init__(self, model: LinearModel) -> None:
        """Keep the linear `model`."""
        self._model = model
        self._solved = deque[tuple[float, Floats]](maxlen=_REMEMBERED)
        self._ready: dict[float, Floats] = {}

    def expect(self, speeds: Sequence[float]) -> None:
        """Form the matrices of speeds that may be asked for, if the model trims many at once.

        It does nothing if the first is ready, or if one has no trim: that may never be asked for.
        """
        if self._model.needs_trims and self._model.batched and speeds[0] not in self._ready:
            with contextlib.suppress(InputError, np.linalg.LinAlgError, FloatingPointError):
                self._ready |= zip(speeds, self._model.matrices(speeds), strict=True)

    def at(self, speed: float) -> Spectrum:
        """The spectrum at this speed, in m/s."""
        model, nudge = self._model, _NUDGE * max(speed, 1e-3)
        beside = [speed + nudge, speed - nudge]
        asked = [speed] if model.needs_trims else [speed, *beside]
        matrix, *nudged = (
            [self._ready.pop(speed)] if speed in self._ready else model.matrices(asked)
        )
        eigen, slopes = _Eigensystem(matrix), None
        if model.needs_trims:
            slopes = self._slopes_from_neighbours(speed, matrix, eigen)
            self._solved.append((speed, matrix))
        if slopes is None:
            above, below = nudged or model.matrices(beside)
            slopes = eigen.changes((above - below) / (2 * nudge))
        shapes = eigen.right[: model.shape_states or model.freedoms].copy()
        return Spectrum(speed, eigen.roots, slopes, shapes, eigen.noise)

    def _slopes_from_neighbours(
        self, speed: float, matrix: Floats, eigen: "_Eigensystem"
    ) -> Complexes | None:
        """The roots' slopes from the cubic through `matrix` and those of three solved speeds.

        `eigen` belongs to `matrix`. The result is None if a parabola through the nearest two gives
        other slopes, as it does where the steps are long or a hinge changes its piece between them.
        """
        nearest = sorted(self._solved, key=lambda solved: abs(solved[0] - speed))[:3]
        if len(nearest) < 3:
            return None
        # Newton's divided differences, which make the derivative a sum of ever smaller terms.
        a, b, c = (other - speed for other, _ in nearest)
        to_a, to_b, to_c = ((each - matrix) / (other - speed) for other, each in nearest)
        second = (to_b - to_a) / (b - a)
        last_term = ((to_c - to_b) / (c - b) - second) * (a * b / (c - a))
        slopes, step = eigen.changes(to_a - a * second + last_term), abs(a)
        error = step * np.abs(eigen.changes(last_term).real)
        scale = np.maximum(np.abs(eigen.roots.real), step * np.abs(slopes.real))
        return slopes if np.all(error <= _SLOPE_TOLERANCE * scale + eigen.noise) else None


class _Eigensystem:
    """A real matrix's `roots`, one of each conjugate pair, with their vectors and their `noise`.

    `right` has the right vectors as columns. `noise` is how far rounding may have moved each root.
    """

    def __init__(self, matrix: Floats) -> None:
        """Solve the matrix. A pair's vectors are inverted as two real ones, which costs less."""
        roots, right = np.linalg.eig(matrix)
        kept = roots.imag >= 0
        self.roots, self.right = roots[kept].astype(complex), right[:, kept].astype(complex)
        self._pairs = self.roots.imag > 0
        self._parts = np.hstack([self.right.real, self.right.imag[:, self._pairs]])
        try:
            inverse = np.linalg.inv(self._parts)
        except np.linalg.LinAlgError:
            inverse = np.linalg.pinv(self._parts)
        self._left = self._as_complex(inverse).conj() * np.where(self._pairs, 0.5, 1)[:, None]
        # A root is uncertain by rounding times its condition number, and a double one by about the
        # square root of rounding.
        condition = np.minimum(np.abs(self._left).max(axis=1), ROUNDING**-0.5)
        self.noise: Floats = ROUNDING * np.abs(roots).max() * np.maximum(condition, 1)

    def changes(self, change: Floats) -> Complexes:
        """How far each root moves, to first order, when this `change` is added to the matrix."""
        return np.asarray(np.sum(self._left * self._as_complex(self._parts.T @ change.T), axis=1))

    def _as_complex(self, rows: Floats) -> Complexes:
        """A complex row for each root, from `rows`: all real parts, then the pairs' imaginary."""
        joined = rows[: len(self.roots)].astype(complex)
        joined.imag[self._pairs] = rows[len(self.roots) :]
        return joined
