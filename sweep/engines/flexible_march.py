"""The nonlinear march of one very flexible variant, in compiled blocks of steps."""

import contextlib
from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats
from sweep.engines import criteria
from sweep.models import FlexibleBatch
from sweep.models.flexible.batch import STEPS_PER_UNIT
from sweep.models.flexible.statics import consistent
from sweep.models.flexible.structure import Structure

BLOCK = 128
_TWIN_GAP = 1e-4


class StepFailedError(ArithmeticError):
    """A step did not converge, however often it was cut."""


class Block(NamedTuple):
    """It begins with the last step of the block before. Its times count from the flight's start."""

    times: Floats
    x: Floats
    v: Floats
    outputs: Floats
    in_range: bool  # If not, it ends with the last step that was.


class March:
    def __init__(self, batch: FlexibleBatch, row: int) -> None:
        self.structure = own = Structure(batch.terms[batch.group[row]])
        self.step, self.taken, self.cuts = batch.step[row] / STEPS_PER_UNIT, 0, 0
        self.point = consistent(own, batch.start[row])
        self._radius, self._limits = float(batch.radius[row]), batch.limits[row]
        self._memory, self._last = own.new_memory(), self.point[: 2 * own.size].copy()
        self._last = np.append(self._last, own.residual(self.point)[0][own.size :])
        # Each is weighed by the angle that it turns, or turns in one step.
        length, self.weights = own.links["length"].sum(), np.zeros(own.size)
        self.weights[: own.second] = own.turns
        self.weights[own.strains[:, 0]] = own.elements["length"] / length
        self.weights[own.inflow] = self.step / length
        self.weights[own.base] = (
            [self.step / length] * 3 + [self.step] * 3 + [1] * 4 + [0] * 3
        ) * own.free

    def advance(self, count: int) -> Block:
        own, done = self.structure, np.zeros(2, np.int64)
        history = np.tile(self._last, (count + 1, 1))
        settings = self.weights, self._radius, float(self.step), count
        own.call("march", self.point, *settings, history[1:], done, self._memory)
        x, v, tip = np.hsplit(history[: done[0] + 1], [own.size, 2 * own.size])
        outputs = own.outputs(x, tip)
        within = np.all(np.abs(outputs[:, : len(self._limits)]) <= self._limits, axis=1)
        if within.all() and done[0] < count:
            raise StepFailedError
        kept = slice(None if within.all() else within.argmin())
        times = self.step * (self.taken + np.arange(len(x)))
        self._last, self.taken, self.cuts = (
            history[-1],
            self.taken + count,
            self.cuts + int(done[1]),
        )
        if own.free:  # The method keeps the quaternion's length only to second order.
            self.point[own.base][6:10] /= np.linalg.norm(self.point[own.base][6:10])
        return Block(times[kept], x[kept], v[kept], outputs[kept], bool(within.all()))


def trace(batch: FlexibleBatch, times: Floats, samples: Floats) -> None:
    from scipy.interpolate import CubicSpline

    march, parts = March(batch, 0), list[Floats]()
    with contextlib.suppress(StepFailedError):
        while not parts or (march.taken - 2) * march.step < times[-1]:
            block = march.advance(BLOCK)
            parts.append(block.outputs[bool(parts) :])
            if not block.in_range:
                break
    if parts and len(outputs := np.concatenate(parts)) > 1:
        path = CubicSpline(march.step * np.arange(len(outputs)), outputs, extrapolate=False)
        samples[:] = np.stack([path(times), path(times, 1)], axis=1)


def exponent(batch: FlexibleBatch, row: int) -> float:
    """As in kernels/lyapunov.h. A gap spans the whole point, which keeps the twin's consistent."""
    own, twin = March(batch, row), March(batch, row)
    size, second = own.structure.size, own.structure.second
    steps = batch.duration[row] / own.step
    leg = int(max(min(STEPS_PER_UNIT * criteria.LEG_STEPS, steps / criteria.FEWEST_LEGS), 1))
    weights = np.concatenate([own.weights, own.structure.turns / batch.frequency[row]])

    def length(change: Floats) -> float:
        return float(np.linalg.norm(weights * change[: size + second]))

    gap, logs = own.point - batch.trim_state[row], []
    gap[:-1].reshape(4, size)[:, own.structure.base], gap[-1] = 0, 0
    before = _TWIN_GAP * length(gap)
    for _ in range(int(np.ceil(steps / leg))):
        twin.point[:] = own.point + gap * before / length(gap)
        if not (own.advance(leg).in_range and twin.advance(leg).in_range):
            return np.nan
        gap, rate = twin.point - own.point, _rate(own)
        along = (weights**2 * gap[: size + second]) @ rate[: size + second] / length(rate) ** 2
        gap -= along * rate
        logs.append(np.log(length(gap) / before))
    window = np.sin(np.pi * (np.arange(len(logs)) + 0.5) / len(logs)) ** 2
    return float(np.average(logs, weights=window) / (leg * own.step))


def _rate(march: March) -> Floats:
    """Of x and of the strains' rates. The rest of a point follows within a few steps."""
    size, rate = march.structure.size, np.zeros_like(march.point)
    rate[: 2 * size] = march.point[size : 3 * size]
    return rate
