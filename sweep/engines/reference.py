"""A slow, plain engine on SciPy, which keeps whole histories and checks the other two."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sweep.arrays import Floats
from sweep.engines import criteria
from sweep.engines.dormand_prince import TOLERANCE, MarchFailedError, Step, regime_of, steps
from sweep.engines.interface import Summaries, failed_summaries
from sweep.engines.outcome import Outcome
from sweep.engines.reference_rules import Recurrence, Rest
from sweep.models import Batch


@dataclass(frozen=True)
class ReferenceEngine:
    """`tolerance` is the integrator's."""

    tolerance: float = TOLERANCE
    name = "reference"

    def prepare(self, batch: Batch) -> None:
        """There is nothing to compile."""

    def survey(self, batch: Batch) -> Summaries:
        summaries = failed_summaries(len(batch), batch.outputs.shape[1])
        for row in range(len(batch)):
            try:
                _survey(batch, row, summaries[row : row + 1], self.tolerance)
            except (MarchFailedError, np.linalg.LinAlgError):
                summaries["outcome"][row] = Outcome.FAILED
        return summaries

    def trace(self, batch: Batch, spacing: float, count: int) -> Floats:
        outputs = batch.outputs[batch.group[0]]
        samples = np.full((count, 2, len(outputs)), np.nan)
        times = spacing * batch.step[0] * np.arange(count)
        n = 0
        for step in steps(batch, 0, self.tolerance) if _starts_in_range(batch, 0) else ():
            while n < count and times[n] <= step.time:
                state = step.path(times[n])
                samples[n] = outputs @ state, outputs @ step.regime.rate(0, state)
                n += 1
            if n == count:
                break
        return samples


@dataclass
class _History:
    """The outputs at the end of every step and at every peak."""

    rows: Floats
    times: list[float] = field(default_factory=list)
    values: list[Floats] = field(default_factory=list)

    def add(self, step: Step, early: float, late: float) -> None:
        if step.time > early:
            peaks = (time for row in self.rows for time in step.turning(row))
            for time in np.unique(np.clip([step.began, *peaks, step.time], early, late)):
                self.times.append(time)
                self.values.append(self.rows @ step.path(time))

    def amplitudes(self) -> Floats:
        return np.asarray(np.ptp(self.values, axis=0) / 2)

    def frequency(self, hinges: int, periodic: bool) -> float:
        output = np.argmax(self.amplitudes()[: max(hinges, 1)])
        count, span = len(self.times), self.times[-1] - self.times[0]
        even = np.linspace(self.times[0], self.times[-1], count, endpoint=False)
        signal = np.interp(even, self.times, np.array(self.values)[:, output])
        signal -= signal.mean()
        padding = 1 if periodic else 16
        lines = np.abs(
            np.fft.rfft(signal if periodic else signal * np.hanning(count), count * padding)
        )
        turns = np.argmax(lines) / padding
        return float(turns / span) if periodic or turns > 2.5 else np.nan


def _survey(batch: Batch, row: int, summary: Summaries, tolerance: float) -> None:
    roots = np.linalg.eigvals(regime_of(batch, row, batch.trim_piece[row]).matrix)
    dominant = roots[np.argmax(roots.real)]
    summary["growth_rate"] = dominant.real
    summary["linear_frequency"] = abs(dominant.imag) / (2 * np.pi)
    summary["flight_time"] = 0
    if not _starts_in_range(batch, row):
        summary["outcome"] = Outcome.DIVERGED
        return

    history = _History(batch.outputs[batch.group[row]])
    outcome, summary["flight_time"] = _fly(batch, row, history, tolerance)
    summary["outcome"] = outcome
    if outcome == Outcome.STATIC:
        summary["amplitudes"] = 0
    elif outcome != Outcome.DIVERGED:
        summary["amplitudes"] = history.amplitudes()
        summary["frequency"] = history.frequency(batch.edges.shape[1], outcome == Outcome.PERIODIC)


def _starts_in_range(batch: Batch, row: int) -> bool:
    low, high = batch.limits[row].T
    values = batch.outputs[batch.group[row], : len(low)] @ batch.start[row]
    if not np.isfinite(values + low + high).all():
        raise MarchFailedError("the trim is not finite")
    return bool(np.all((low <= np.minimum(values, 0)) & (np.maximum(values, 0) <= high)))


def _fly(batch: Batch, row: int, history: _History, tolerance: float) -> tuple[Outcome, float]:
    """The outcome and when it was known. Leaves the settled motion in `history`."""
    duration, unit = batch.duration[row], batch.step[row]
    budget = int(criteria.PRODUCTS_PER_STEP * (duration / unit + criteria.SHORTEST_WINDOW))
    motion = itertools.islice(steps(batch, row, tolerance), budget)
    rest, seen = Rest(batch, row), Recurrence(unit, duration, batch.tolerance[row])
    look, quiet = 0.0, False
    for step in motion:
        if step.out_of_range and step.time <= duration:
            return Outcome.DIVERGED, step.time
        history.add(step, 0.75 * duration, duration)
        quiet &= step.switch is None
        if step.time >= min(look, duration):
            if rest.is_reached(step, quiet):
                return Outcome.STATIC, min(step.time, duration)
            look, quiet = step.time + seen.window(step.time), True
        if step.time >= duration:
            return Outcome.APERIODIC if seen.is_aperiodic() else Outcome.UNSETTLED, duration
        if step.switch and seen.repeats(step.switch, step.time, step.state):
            return _fly_one_period(motion, history, step.time, seen.period), step.time
    raise MarchFailedError("too many steps")


def _fly_one_period(
    motion: Iterator[Step], history: _History, start: float, period: float
) -> Outcome:
    history.times, history.values = [], []
    for step in motion:
        history.add(step, start, start + period)
        if step.time >= start + period:
            return Outcome.PERIODIC
    return Outcome.DIVERGED
