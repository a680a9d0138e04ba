"""Search the deciding variants again with better models, and report the change."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.analysis.flights import survey
from sweep.analysis.safety.clearance import DECIDING, Clearance
from sweep.analysis.safety.linear import Instability, Search, linear_search, pk_search, stiff_search
from sweep.analysis.safety.lines import GEOMETRY, LEAST_TOP, NEGLIGIBLE, Line
from sweep.analysis.variables import lead_amplitude
from sweep.case import Case
from sweep.engines import Outcome, choose_engine
from sweep.errors import InputError, RunError
from sweep.models import model_of, single
from sweep.models.validity import ERROR_AT_LIMIT, Outside

# A rerun's own error, as a share of the change that it makes.
_ALLOWANCE = 0.25
_MOST_MATCHING = 5


@dataclass(frozen=True)
class Rerun:
    """A better model. `search(line, speed)` searches it with the air of that speed, and gives None
    where it does not apply. `limits` are those that it lifts, and `least` bounds its change where
    they are far off. `decides(line)` says whether a variant with the least margin needs it."""

    name: str
    limits: tuple[Outside, ...]
    search: Callable[[Line, float], Search | None]
    least: float = 0.0
    decides: Callable[[Line], bool] = lambda _: True

    def matters(self, line: Line) -> bool:
        """Whether the line is at all near the limits that it lifts."""
        return not self.limits or line.measure(*self.limits) > NEGLIGIBLE

    def bound(self, line: Line) -> float:
        """The share by which it may lower the line's onset at most, Mach number included."""
        return self.least + line.error_bound(*{Outside.MACH, *self.limits})

    def at(self, line: Line, speed: float) -> Search | None:
        """`search`, made once."""
        if (self, speed) not in line.results:
            line.results[self, speed] = self.search(line, speed)
        search: Search | None = line.results[self, speed]
        return search

    def matched(self, line: Line, lowest: Instability) -> Instability:
        """The instability at the speed whose Mach number its air loads have, from the one that
        they give at the required speed. It stays on the same side of that speed."""
        speed, air = line.required, line.air.flow
        if np.isfinite(air.sound_speed) and self.limits != GEOMETRY:  # Its air follows the speed.
            return lowest
        for _ in range(_MOST_MATCHING):
            if abs(lowest.speed / speed - 1) * line.measure(Outside.MACH) * ERROR_AT_LIMIT < 5e-4:
                break
            search = self.at(line, speed := lowest.speed)
            again = search and search.lowest
            if not again or (again.speed > line.required) != (lowest.speed > line.required):
                break
            lowest = again
        return lowest


def _both_states(line: Line, case: Case | None) -> Search | None:
    if case is None or case is line.case:
        return None
    lowest, stiff, _ = linear_search(case, line.speeds(case))
    return Search(lowest, stiff.gap)


def _by_pk(line: Line, speed: float) -> Search | None:
    case = line.compressible(speed)
    return pk_search(case, line.speeds(case, LEAST_TOP * line.required))


def _attached(line: Line, speed: float) -> Search | None:
    case = model_of(line.case).better(line.case, Outside.STALL, speed)
    stalls = line.measure(Outside.STALL) > 1
    return stiff_search(case, line.speeds(case)) if case and stalls else None


COMPRESSIBLE = Rerun(
    "Prandtl and Glauert's correction",
    (Outside.MACH,),
    lambda line, speed: _both_states(line, line.compressible(speed)),
)
BENT = Rerun(
    "a beam that bends and folds in space",
    GEOMETRY,
    lambda line, speed: _both_states(line, line.bent(speed)),
    least=0.02,
    # Its air loads differ too, which moves an onset far where the damping crosses zero gently.
    decides=lambda line: line.measure(*GEOMETRY) > 1 or line.onset < LEAST_TOP * line.required,
)
_PK = Rerun("the p-k method", (), _by_pk, least=0.06)
_ATTACHED = Rerun("attached flow", (Outside.STALL,), _attached)


def rerun_all(clearance: Clearance, lines: list[Line]) -> None:
    """The cheapest first, until one finds an instability up to the required speed."""
    for rerun in (COMPRESSIBLE, BENT, _PK, _ATTACHED):
        if not clearance.fails:
            _rerun(clearance, lines, rerun)


def _rerun(clearance: Clearance, lines: list[Line], rerun: Rerun) -> None:
    """On the variants with the least margin, and on each that it could bring to fail."""
    required, drop, searched = clearance.required, 0.0, list[tuple[Line, Instability | None]]()
    ranked = sorted(lines, key=lambda line: line.onset * (1 - rerun.bound(line)))
    for rank, line in enumerate(ranked):
        lowered = line.onset * (1 - max(rerun.bound(line), (1 + _ALLOWANCE) * drop))
        at_risk = lowered <= required and rerun.matters(line)
        if not at_risk and not (rank < DECIDING and rerun.decides(line)):
            continue
        with clearance.checking(line):
            if (search := rerun.at(line, required)) is None:
                continue
            searched.append((line, search.lowest))
            if search.lowest and search.lowest.speed <= required:
                break
            if search.gap and required / 2 <= search.gap[0] < required:
                raise InputError(f"With {rerun.name}: {search.gap[1]}")
            drop = max(drop, 1 - search.lowest.speed / line.onset if search.lowest else 0)
    if searched:
        line, lowest = min(searched, key=lambda pair: pair[1].speed if pair[1] else np.inf)
        with clearance.checking(line):
            _report(clearance, rerun, line, lowest and rerun.matched(line, lowest))


def _report(clearance: Clearance, rerun: Rerun, line: Line, lowest: Instability | None) -> None:
    before, required = line.searches[0], clearance.required
    change = lowest.speed / before.speed - 1 if lowest and before else None
    speeds = {"speed": lowest and lowest.speed, "own_speed": before and before.speed}
    model = rerun.name
    if rerun in (BENT, _PK) and line.air is not line.case:
        model += ", at the true Mach number"
    clearance.reruns.append({"model": model, "at": line.at, **speeds, "change": change})
    if lowest is None:
        return
    told = f"With {rerun.name} it is unstable from {lowest.speed:.4g} m/s"
    # Attached flow is no better than stalled flow, nor the p-k method than a fit of its table.
    if rerun is _ATTACHED or (rerun is _PK and line.case.tabulated):
        if lowest.speed <= required:
            clearance.add_reason(rerun, f"{told}, and either result may be the right one.", line)
        return
    clearance.add_instability(line, lowest, rerun.name)
    allowance = _ALLOWANCE * min(1 - lowest.speed / line.onset, line.error_bound(*GEOMETRY))
    if rerun is BENT and required < lowest.speed < required * (1 + allowance):
        remedy = "too near to rest on a guess of its stiffness in the plane. Use the flexible model"
        clearance.add_reason(rerun, f"{told}, which is {remedy}.", line)


def with_large_angles(point: Case, at: dict[str, float]) -> list[dict[str, Any]]:
    """The rerun of one cell whose angles are past its model's range, if a model has more."""
    larger = model_of(point).better(point, Outside.AMPLITUDE, point.flow.speed)
    with contextlib.suppress(InputError, RunError):
        if larger:
            (engine := choose_engine("cpu")).prepare(single(larger))
            flight = survey(larger, {}, 1, engine)
            outcome = Outcome(flight["outcome"][0]).name.lower()
            amplitude = float(lead_amplitude(larger, flight)[0])
            rerun = {"model": "large angles", "at": at, "speed": point.flow.speed}
            return [rerun | {"outcome": outcome, "amplitude": amplitude}]
    return []
