"""The reference engine's reading of `criteria`: when a motion rests, and when it repeats."""

from dataclasses import dataclass, field

import numpy as np
from numpy.linalg import norm

from sweep.arrays import Floats
from sweep.engines import criteria
from sweep.engines.reference.dormand_prince import Step, regime_of, start_pieces
from sweep.models import Batch


class Rest:
    """Bounds the linear motion by the sum of its modes, where the kernels use norms."""

    def __init__(self, batch: Batch, row: int) -> None:
        self._trim = regime_of(batch, row, batch.trim_piece[row])
        self._rows = batch.outputs[batch.group[row], : len(self._trim.low)]
        self._room = np.minimum(-self._trim.low, self._trim.high)
        self._stability = _stability(self._trim.matrix)
        self._modes = np.linalg.eig(self._trim.matrix).eigenvectors
        start, self._step, self.at_trim = batch.start[row], batch.step[row], False
        rate = regime_of(batch, row, start_pieces(batch, row)).rate(0, start)
        self._first_size = norm(start)
        self._first_rate = min(float(norm(rate)), self._first_size / batch.step[row])

    def is_reached(self, step: Step, quiet: bool) -> bool:
        repels = self._stability > 0 and np.all(self._room > 0)
        as_trimmed = np.array_equal(step.regime.pieces, self._trim.pieces)
        if repels and as_trimmed:
            return False
        self.at_trim = self._stability < 0 and as_trimmed
        if self.at_trim:
            shares = np.linalg.solve(self._modes, step.state)
            if np.all(np.abs(self._rows @ self._modes) @ np.abs(shares) < self._room):
                return True
        if not repels and norm(step.state) <= criteria.VANISHED * self._first_size:
            self.at_trim = True
            return True
        still = criteria.VANISHED * norm(step.state) / self._step
        stilled = norm(step.regime.rate(0, step.state)) <= (
            still if repels else criteria.STILLED * self._first_rate
        )
        return bool(quiet and stilled and _stability(step.regime.matrix) <= 0)


def _stability(matrix: Floats) -> int:
    """+1 if a root grows, −1 if all decay, 0 if rounding cannot tell."""
    roots = np.linalg.eigvals(matrix)
    growth = roots.real.max()
    return int(np.sign(growth)) if abs(growth) > criteria.NEUTRAL * np.abs(roots).max() else 0


@dataclass
class Recurrence:
    """Compares each switch with an anchor: an earlier switch of the same kind."""

    unit: float  # the step, s
    duration: float
    tolerance: float
    period: float = 0.0
    shortest: float = 0.0  # the first return that comes near
    _anchor: tuple[object, float, Floats] | None = None
    _swing: float = 0.0
    _misses: list[float] = field(default_factory=lambda: [1.0])  # the least, for each anchor
    _envelope: Floats = field(default_factory=lambda: np.zeros(8))

    def window(self, time: float) -> float:
        return max(criteria.WINDOW_SHARE * time, criteria.SHORTEST_WINDOW * self.unit)

    def repeats(
        self, switch: object, time: float, state: Floats, swing: float | None = None
    ) -> bool:
        """A miss is measured against the largest `swing` since the anchor, or else its length."""
        size = float(norm(state)) if swing is None else swing
        self._swing = max(self._swing, swing or 0.0)
        eighth = min(int(8 * time / self.duration), 7)
        self._envelope[eighth] = max(self._envelope[eighth], size)
        if self._anchor is not None:
            kind, then, anchor = self._anchor
            age = time - then
            if switch == kind and age > criteria.SHORTEST_PERIOD * self.unit:
                miss = float(norm(state - anchor) / (self._swing or norm(anchor)))
                self._misses[-1] = min(self._misses[-1], miss)
                self.shortest = self.shortest or age * (miss**2 <= self.tolerance)
                if miss <= self.tolerance:
                    self.period = self.period or age
                    if age >= self.window(then) and age > 1.5 * self.period:
                        return True
            if age <= self.window(then) + 1.5 * self.period:
                return False
        self._anchor = switch, time, state
        self.period = self.shortest = self._swing = 0.0
        self._misses.append(1.0)
        return False

    def is_aperiodic(self) -> bool:
        sizes = self._envelope[4:]
        one_way = abs(np.sign(np.diff(sizes)).sum()) == 3
        earlier, later = sizes[:2].max(), sizes[2:].max()
        return bool(
            sizes.min() > 0
            and not (one_way and abs(sizes[3] - sizes[0]) > criteria.TREND * sizes[3])
            and abs(later - earlier) <= criteria.STATIONARY * later
            and min(self._misses[-2:]) > criteria.NEARLY_PERIODIC
        )
