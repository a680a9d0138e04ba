"""What it takes to call a requirement met: the searches that a sweep's cells do not make."""

import contextlib
import functools
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep.analysis.cautions import case_cautions
from sweep.analysis.flights import survey
from sweep.analysis.safety import kicks
from sweep.analysis.safety.linear import Instability, pk_finds
from sweep.analysis.safety.lines import (
    ATTACHED,
    BENT,
    COMPRESSIBLE,
    GEOMETRY,
    PK,
    Line,
    Rerun,
)
from sweep.analysis.variables import lead_amplitude
from sweep.case import Case, numbers_of
from sweep.engines import Engine, Outcome, choose_engine
from sweep.errors import InputError, RunError
from sweep.models import model_of, single
from sweep.models.validity import TRANSONIC_MACH, Doubt, Outside, mach_at
from sweep.phrases import shown

# So many variants, those with the least margin, are rerun and kicked whatever that margin is.
_DECIDING = 3
# A rerun's own error, as a share of the change that it makes. It also bounds the next variant's.
_ALLOWANCE = 0.25
_MOST_KICKED_PAST = 0.25  # as a share of the required speed


@dataclass(frozen=True)
class Hazard:
    """What ends the safe speeds. `kind` is "flutter", "divergence", "cycle" or "diverged"."""

    kind: str
    speed: float
    at: dict[str, float]
    frequency: float = np.nan
    note: str = ""
    stiff: bool = False  # whether it is the case's own model's, with its hinges stiff


@dataclass
class Clearance:
    """`reasons` bar "met", each with the variant that it was first found on. `hazards` may also
    lie above the required speed. `folds` are the kicks that the case lacks, by hinge. No margin
    is claimed past the `ceiling`."""

    hazards: list[Hazard] = field(default_factory=list)
    reasons: dict[object, tuple[str, dict[str, float]]] = field(default_factory=dict)
    reruns: list[dict[str, Any]] = field(default_factory=list)
    warnings: dict[object, str] = field(default_factory=dict)
    folds: dict[str, float] = field(default_factory=dict)
    ceiling: float = np.inf

    def include(self, part: "Clearance") -> None:
        """Add what was found on some of the same variants, so that the whole is never safer."""
        self.hazards += part.hazards
        self.reasons = part.reasons | self.reasons
        self.warnings = part.warnings | self.warnings
        self.folds = part.folds | self.folds
        self.ceiling = min(self.ceiling, part.ceiling)


class _OutOfTimeError(Exception):
    pass


class Examiner:
    """Examines variants of one sweep against one required speed, until a deadline.

    It keeps its costly results, so that a variant and the whole sweep can share them.
    """

    def __init__(self, case: Case, required: float, seconds: float) -> None:
        self._case, self._required, self._seconds = case, required, seconds
        self._deadline = time.monotonic() + seconds
        self._search = functools.cache(lambda rerun, line: rerun.search(line, required))
        self._matched = functools.cache(Rerun.matched)
        self._lasting = functools.cache(self._fly_kicks)

    @functools.cached_property
    def _engine(self) -> Engine:
        return choose_engine("cpu")

    def examine(self, lines: Iterable[Line], thorough: bool) -> Clearance:
        """Stops at the first step that finds a hazard up to the required speed. Unless it is
        `thorough`, it reruns nothing and flies no kicks, which is not enough for "met"."""
        result, seen = Clearance(), list[Line]()
        try:
            for line in lines:
                with self._guarded(result, line):
                    self._search_own_model(result, line)
                    seen.append(line)
                if self._fails(result):
                    return result
            for rerun in (COMPRESSIBLE, BENT, PK, ATTACHED) if thorough else ():
                self._rerun(result, seen, rerun)
                if self._fails(result):
                    break
            for rank, line in enumerate(sorted(seen, key=lambda line: line.onset)):
                with self._guarded(result, line):
                    self._check_limits(result, line, deciding=rank < _DECIDING)
            if not self._fails(result):
                loose = self._check_soft_states(result, seen)
                self._search_cycles(result, loose if thorough else [])
        except _OutOfTimeError:
            text = (
                f"The checks were cut short after {self._seconds:g} s. Allow more with --seconds, "
                "or ask of fewer variants."
            )
            result.reasons["time"] = text, {}
        return result

    def with_large_angles(self, point: Case, at: dict[str, float]) -> list[dict[str, Any]]:
        """The rerun of one cell whose angles are past its model's range, if a model has more."""
        larger = model_of(point).better(point, Outside.AMPLITUDE, point.flow.speed)
        with contextlib.suppress(InputError, RunError):
            if larger:
                self._engine.prepare(single(larger))
                flight = survey(larger, {}, 1, self._engine)
                outcome = Outcome(flight["outcome"][0]).name.lower()
                amplitude = float(lead_amplitude(larger, flight)[0])
                rerun = {"model": "large angles", "at": at, "speed": point.flow.speed}
                return [rerun | {"outcome": outcome, "amplitude": amplitude}]
        return []

    def _fails(self, result: Clearance) -> bool:
        return any(hazard.speed <= self._required for hazard in result.hazards)

    @contextlib.contextmanager
    def _guarded(self, result: Clearance, line: Line) -> Iterator[None]:
        """A check that cannot be made clears nothing."""
        if time.monotonic() > self._deadline:
            raise _OutOfTimeError
        try:
            yield
        except (InputError, RunError) as error:
            result.reasons.setdefault("error", (f"A check could not be made. {error}", line.at))

    def _search_own_model(self, result: Clearance, line: Line) -> None:
        lowest, stiff, trimmed = line.searches
        if stiff.lowest:
            result.hazards.append(_hazard(line, stiff.lowest, stiff=True))
        if lowest and lowest.about_trim:
            result.hazards.append(_hazard(line, lowest))
        if lowest and lowest.speed <= self._required and pk_finds(line.case, lowest) is False:
            result.warnings["p-k"] = (
                f"The p-k method, on the unfitted air loads, does not find the onset at "
                f"{lowest.speed:.4g} m/s. Either may be off, and the verdict goes by the less stable."
            )
        if stiff.gap and stiff.gap[0] < self._required:
            text = f"Some speeds could not be searched for flutter. {stiff.gap[1]}"
            result.reasons.setdefault("gap", (text, line.at))
        elif trimmed.gap and trimmed.gap[0] < self._required:
            text = f"Some speeds were searched only with the hinges held. {trimmed.gap[1]}"
            result.warnings.setdefault("gap", text)

    def _rerun(self, result: Clearance, lines: list[Line], rerun: Rerun) -> None:
        """On the variants with the least margin, and on each that it could bring to fail."""
        drop, searched = 0.0, list[tuple[Line, Instability | None]]()
        ranked = sorted(lines, key=lambda line: line.onset * (1 - rerun.bound(line)))
        for rank, line in enumerate(ranked):
            lowered = line.onset * (1 - max(rerun.bound(line), (1 + _ALLOWANCE) * drop))
            at_risk = lowered <= self._required and rerun.matters(line)
            if not at_risk and not (rank < _DECIDING and rerun.decides(line)):
                continue
            with self._guarded(result, line):
                if (search := self._search(rerun, line)) is None:
                    continue
                searched.append((line, search.lowest))
                if search.gap and self._required / 2 <= search.gap[0] < self._required:
                    raise InputError(f"With {rerun.name}: {search.gap[1]}")
                if search.lowest:
                    drop = max(drop, 1 - search.lowest.speed / line.onset)
                    if search.lowest.speed <= self._required:
                        break
        if searched:
            line, lowest = min(searched, key=lambda pair: pair[1].speed if pair[1] else np.inf)
            with self._guarded(result, line):
                self._report(result, rerun, line, lowest and self._matched(rerun, line, lowest))

    def _report(
        self, result: Clearance, rerun: Rerun, line: Line, lowest: Instability | None
    ) -> None:
        before = line.searches[0]
        change = lowest.speed / before.speed - 1 if lowest and before else None
        speeds = {"speed": lowest and lowest.speed, "own_speed": before and before.speed}
        result.reruns.append({"model": rerun.name, "at": line.at, **speeds, "change": change})
        if lowest is None:
            return
        hazard = _hazard(line, lowest, model=rerun.name)
        # Attached flow is no better than stalled flow, nor the p-k method than a fit of its table.
        if rerun is ATTACHED or (rerun is PK and line.case.tabulated):
            if lowest.speed <= self._required:
                text = (
                    f"With {rerun.name} it is unstable from {lowest.speed:.4g} m/s, and neither "
                    "result is known to be the right one."
                )
                result.reasons[rerun] = text, line.at
            return
        result.hazards.append(hazard)
        allowance = _ALLOWANCE * min(abs(change or 0), line.error_bound(*GEOMETRY))
        if rerun is BENT and self._required < lowest.speed < self._required * (1 + allowance):
            text = (
                f"With {rerun.name} it is unstable from {lowest.speed:.4g} m/s, which is too near "
                "to rest on a guess of its stiffness in the plane. Use the flexible model."
            )
            result.reasons[rerun] = text, line.at

    def _check_limits(self, result: Clearance, line: Line, deciding: bool) -> None:
        """The limits that no rerun lifts."""
        speed, case = self._required, line.case
        result.ceiling = min(result.ceiling, line.top, line.transonic_speed)
        if speed > line.transonic_speed:
            mach = mach_at(case, speed)
            text = (
                f"The required speed is Mach {mach:.2f}. Past {TRANSONIC_MACH} these air loads miss "
                "the transonic dip. Use a modal model with air loads for that Mach number, and "
                "state it as flow.mach."
            )
            result.reasons.setdefault(Outside.MACH, (text, line.at))
        unlifted = [Outside.STALL]
        if model_of(case).better(case, Outside.STATIC_DEFLECTION, speed) is None:
            small = [Outside.AMPLITUDE, *GEOMETRY]
            if line.onset < speed * (1 + line.error_bound(Outside.MACH, *small)):
                unlifted += small
        for limit in unlifted:
            if line.measure(limit) > 1:
                text = f"Up to the required speed it lies outside the model: {limit.meaning}."
                result.reasons.setdefault(limit, (text, line.at))
        for caution in case_cautions(case, speed) if deciding else ():
            if isinstance(caution, Doubt):
                result.reasons.setdefault(caution[:20], (str(caution), line.at))

    def _check_soft_states(self, result: Clearance, lines: list[Line]) -> list[tuple[float, Line]]:
        """Where a soft state is unstable, the case's own kicks must reach it. Returns those
        variants, each with the speed of that instability, the lowest first."""
        loose = []
        for line in lines:
            with self._guarded(result, line):
                if line.soft:
                    loose.append((line.soft.speed, line))
                    self._check_kicks(result, line)
        return sorted(loose, key=lambda pair: (pair[0], pair[1].onset))

    def _search_cycles(self, result: Clearance, loose: list[tuple[float, Line]]) -> None:
        """A case's kicks are flown only in its cells. So the deciding variants are kicked between
        them as well, and so is each variant whose soft state is unstable below the axis."""
        for rank, (soft_speed, line) in enumerate(loose):
            if rank >= _DECIDING and soft_speed >= line.slowest_flown:
                break
            with self._guarded(result, line):
                for lasting, note in self._lasting(line):
                    self._note_lasting(result, line, lasting, note)
            if self._fails(result):
                return

    def _check_kicks(self, result: Clearance, line: Line) -> None:
        assert line.soft
        state = f"With {' and '.join(line.soft.hinges)} off the stiff side, it is unstable"
        state += f" at {line.soft.speed:.4g} m/s" if line.soft.speed > line.low else " near rest"
        state += ", which is too near" if line.soft.speed > self._required else ""
        if line.case.deploys:
            text = f"{state}. Search that with kicks, in a case that gives the hinges a held_angle."
            result.reasons.setdefault("kicks", (text, line.at))
            return
        speed = line.case.flow.speed
        targets = kicks.reaches(line.case, line.soft.hinges, speed)
        lacking = list(targets)
        if self._case.studies.kicks:
            lacking = kicks.unreached(self._case, line.case, targets, speed, self._engine)
        for name in lacking:
            result.folds[name] = max(result.folds.get(name, 0.0), targets[name].kick, key=abs)
            text = f"{state}. A cycle may exist, and no kick of the case reaches that state."
            result.reasons.setdefault("kicks", (text, line.at))

    def _fly_kicks(self, line: Line) -> list[tuple[kicks.Lasting, str]]:
        """As far past the required speed as a bent beam might lower a cycle's."""
        assert line.soft
        if line.case.deploys:
            return []
        targets = kicks.reaches(line.case, line.soft.hinges, line.case.flow.speed)
        top = self._required * (1 + min(line.error_bound(*GEOMETRY) / 2, _MOST_KICKED_PAST))
        flown = []
        for case in dict.fromkeys([line.compressible(self._required), line.case]):
            note = "" if case is line.case else f", with {COMPRESSIBLE.name}"
            high = min(top, 0.95 * case.flow.sound_speed)
            span = min(max(0.8 * line.soft.speed, 0.1 * self._required, line.low), high), high
            for lasting in kicks.lowest_lasting(case, targets, span, self._engine):
                speed = line.true_speed(lasting.speed) if note else lasting.speed
                flown.append((lasting._replace(speed=speed), note))
        return flown

    def _note_lasting(
        self, result: Clearance, line: Line, lasting: kicks.Lasting, note: str
    ) -> None:
        size = shown(lasting.size, numbers_of(line.case)[lasting.parameter].unit, 3)
        cause = f"after a kick of {lasting.parameter} = {size}{note}"
        if lasting.outcome == Outcome.UNSETTLED:
            text = (
                f"At {lasting.speed:.4g} m/s the motion does not settle {cause}. Raise "
                "run.max_duration, or check that something damps it."
            )
            if lasting.speed <= self._required:
                result.reasons.setdefault("unsettled", (text, line.at))
            return
        kind = "diverged" if lasting.outcome == Outcome.DIVERGED else "cycle"
        result.hazards.append(Hazard(kind, lasting.speed, line.at, note=cause))
        if lasting.speed > self._required:
            text = (
                f"At {lasting.speed:.4g} m/s the motion lasts {cause}. The wing's deflection or "
                "fold may bring that below the required speed. Use the flexible model."
            )
            result.reasons.setdefault("near", (text, line.at))


def _hazard(line: Line, instability: Instability, model: str = "", stiff: bool = False) -> Hazard:
    notes = ["or less"] if instability.from_start else []
    notes += ["about the hinges' own trim"] if instability.about_trim else []
    notes += [f"with {model}"] if model else []
    kind = "flutter" if instability.frequency else "divergence"
    return Hazard(kind, instability.speed, line.at, instability.frequency, ", ".join(notes), stiff)
