"""Where a soft state of the hinges is unstable, only kicks can rule out a cycle."""

import numpy as np

from sweep.analysis.safety import kicks
from sweep.analysis.safety.clearance import DECIDING, Clearance, Hazard
from sweep.analysis.safety.hinge_states import UnstableState, unstable_state
from sweep.analysis.safety.lines import GEOMETRY, Line
from sweep.analysis.safety.reruns import BENT, COMPRESSIBLE
from sweep.arrays import Floats
from sweep.case import Case
from sweep.engines import Outcome, choose_engine

_KICKED_SPEEDS = 24
_MOST_KICKED_PAST = 0.25  # as a share of the required speed


def check_kicks(clearance: Clearance, case: Case, lines: list[Line]) -> None:
    """The kicks of the sweep's `case` must reach each unstable state."""
    for line in lines:
        with clearance.checking(line):
            if line.soft:
                _check_reach(clearance, case, line, line.soft)
            else:
                clearance.ceiling = min(clearance.ceiling, _softly_stable_up_to(line))


def _margin_speeds(line: Line, count: int) -> Floats:
    """From the required speed to the highest for which the sweep could claim a margin."""
    top = min(line.fastest_flown, 0.99 * line.onset, 0.95 * line.air.flow.sound_speed)
    return np.linspace(line.required, top, count) if top > line.required else np.zeros(0)


def _softly_stable_up_to(line: Line) -> float:
    """No margin is claimed where a soft state is unstable and was not kicked."""
    speeds = _margin_speeds(line, 7)
    soft = unstable_state(line.air, speeds) if len(speeds) else None
    return (
        line.true_speed(speeds[speeds < soft.speed].max(initial=line.required)) if soft else np.inf
    )


def _check_reach(clearance: Clearance, case: Case, line: Line, soft: UnstableState) -> None:
    state = f"With {' and '.join(soft.hinges)} off the stiff side, it is unstable"
    state += f" at {soft.speed:.4g} m/s" if soft.speed > line.low else " near rest"
    state += ", which is too near" if soft.speed > line.required else ""
    if case.deploys:
        remedy = "Search that with kicks, in a case that gives the hinges a held_angle"
        clearance.add_reason("kicks", f"{state}. {remedy}.", line)
        return
    speed = line.case.flow.speed
    targets = kicks.reaches(line.case, soft.hinges, speed)
    lacking = list(targets)
    if case.studies.kicks:
        lacking = kicks.unreached(case, line.case, targets, speed, choose_engine("cpu"))
    for name in lacking:
        clearance.folds[name] = max(clearance.folds.get(name, 0.0), targets[name].kick, key=abs)
        text = f"{state}. A cycle may exist, and no kick of the case reaches that state."
        clearance.add_reason("kicks", text, line)


def search_cycles(clearance: Clearance, lines: list[Line]) -> None:
    """A case's kicks are flown only in its cells. So the deciding variants are kicked between them
    as well, and so is each variant whose soft state is unstable below the axis."""
    loose = []
    for line in lines:
        with clearance.checking(line):
            loose += [(line.soft, line)] if line.soft and not line.case.deploys else []
    loose.sort(key=lambda pair: (pair[0].speed, pair[1].onset))
    for rank, (soft, line) in enumerate(loose):
        if (rank < DECIDING or soft.speed < line.slowest_flown) and not clearance.fails:
            with clearance.checking(line):
                if "kicks" not in line.results:
                    line.results["kicks"] = _fly_kicks(line, soft)
                for lasting, note in line.results["kicks"]:
                    _add_lasting(clearance, line, lasting, note)
                if rank < DECIDING and not (clearance.fails or clearance.reasons):
                    if "margin" not in line.results:
                        line.results["margin"] = _kicks_die_out_up_to(line, soft)
                    clearance.ceiling = min(clearance.ceiling, line.results["margin"])
    bent = [line for line in lines if line.measure(*GEOMETRY) > 1 and not clearance.fails]
    for line in sorted(bent, key=lambda line: line.onset * (1 - BENT.bound(line)))[:DECIDING]:
        with clearance.checking(line):
            _check_bent_states(clearance, line)


def _kicked_top(line: Line) -> float:
    """Kicks go as far past the required speed as a bent beam might lower a cycle's speed."""
    return line.required * (1 + min(line.error_bound(*GEOMETRY) / 2, _MOST_KICKED_PAST))


def _fly_kicks(line: Line, soft: UnstableState) -> list[tuple[kicks.Lasting, str]]:
    targets, flown = kicks.reaches(line.case, soft.hinges, line.case.flow.speed), []
    for case in dict.fromkeys([line.air, line.case]):
        note = "" if case is line.case else f", with {COMPRESSIBLE.name}"
        high = min(_kicked_top(line), 0.95 * case.flow.sound_speed)
        low = min(max(0.8 * soft.speed, 0.1 * line.required, line.low), high)
        speeds = np.unique(np.linspace(low, high, _KICKED_SPEEDS))
        for lasting in kicks.lowest_lasting(case, targets, speeds, choose_engine("cpu")):
            speed = line.true_speed(lasting.speed) if note else lasting.speed
            flown.append((lasting._replace(speed=speed), note))
    return flown


def _kicks_die_out_up_to(line: Line, soft: UnstableState) -> float:
    """The last speed of the margin below the first at which a kick lasts."""
    if not len(speeds := _margin_speeds(line, _KICKED_SPEEDS // 2 + 1)[1:]):
        return np.inf
    targets = kicks.reaches(line.case, soft.hinges, line.case.flow.speed)
    lasting = kicks.lowest_lasting(line.air, targets, speeds, choose_engine("cpu"))
    first = min((each.speed for each in lasting), default=np.inf)
    return (
        np.inf
        if np.isinf(first)
        else line.true_speed(speeds[speeds < first].max(initial=line.required))
    )


def _add_lasting(clearance: Clearance, line: Line, lasting: kicks.Lasting, note: str) -> None:
    cause, place = f"after {lasting.cause}{note}", f"At {lasting.speed:.4g}"
    if lasting.outcome == Outcome.UNSETTLED:
        if lasting.speed <= line.required:
            remedy = "Raise run.max_duration, or check that something damps it"
            text = f"{place} m/s the motion does not settle {cause}. {remedy}."
            clearance.add_reason("unsettled", text, line)
        return
    if lasting.outcome == Outcome.DIVERGED:
        text = (
            f"{place} m/s the motion leaves the model's range {cause}. It may grow for good, or "
            "only overshoot: see `hingesweep simulate`, with a larger run.max_angle if that holds."
        )
        clearance.add_reason("diverged", text, line)
        return
    clearance.hazards.append(Hazard("cycle", lasting.speed, line.at, note=cause))
    if lasting.speed > line.required:
        text = (
            f"{place} m/s the motion lasts {cause}. The wing's deflection or fold may bring that "
            "below the required speed. Use the flexible model."
        )
        clearance.add_reason("near", text, line)


def _check_bent_states(clearance: Clearance, line: Line) -> None:
    """Kicks in the plane speak for a wing that bends or folds in space only if they went as far
    past the required speed as that wing's onset lies below theirs."""
    bent = line.bent(line.required)
    if bent is None or not (soft := unstable_state(bent, line.speeds(bent, line.required))):
        return
    search = BENT.at(line, line.required)
    onset = search.lowest.speed if search and search.lowest else line.onset
    if not line.soft or _kicked_top(line) * onset / line.onset < line.required:
        text = (
            f"As {BENT.name}, with {' and '.join(soft.hinges)} off the stiff side, it is unstable "
            f"at {soft.speed:.4g} m/s. Search for a cycle with the flexible or the morphing model."
        )
        clearance.add_reason("bent", text, line)
