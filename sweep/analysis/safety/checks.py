"""The checks that a requirement must pass beyond a sweep's own cells, in their order."""

from collections.abc import Iterable

from sweep.analysis.cautions import case_cautions
from sweep.analysis.safety.clearance import DECIDING, Clearance, OutOfTimeError
from sweep.analysis.safety.cycles import check_kicks, search_cycles
from sweep.analysis.safety.linear import pk_finds
from sweep.analysis.safety.lines import GEOMETRY, Line
from sweep.analysis.safety.reruns import rerun_all
from sweep.case import Case
from sweep.models import model_of
from sweep.models.validity import TRANSONIC_MACH, Doubt, Outside, mach_at


def check_lines(clearance: Clearance, case: Case, lines: Iterable[Line], thorough: bool) -> None:
    """Check these variants of a sweep's case, until a hazard up to the required speed is found.

    Unless it is `thorough`, it reruns nothing and flies no kicks, which is not enough for "met".
    """
    try:
        searched = []
        for line in lines:
            with clearance.checking(line):
                _search_own_model(clearance, line)
                searched.append(line)
            if clearance.fails:
                return
        for rank, line in enumerate(sorted(searched, key=lambda line: line.onset)):
            with clearance.checking(line):
                _check_limits(clearance, line, deciding=rank < DECIDING)
        rerun_all(clearance, searched if thorough else [])
        if not clearance.fails:
            check_kicks(clearance, case, searched)
            search_cycles(clearance, searched if thorough else [])
    except OutOfTimeError:
        text = "The checks were cut short. Give `answer` more --seconds, or sweep fewer variants."
        clearance.reasons["time"] = text, {}


def _search_own_model(clearance: Clearance, line: Line) -> None:
    lowest, stiff, trimmed = line.searches
    if lowest:
        clearance.add_instability(line, lowest)
    if lowest and lowest.speed <= line.required and pk_finds(line.case, lowest) is False:
        clearance.warnings["p-k"] = (
            "The p-k method, on the unfitted air loads, does not find the onset at "
            f"{lowest.speed:.4g} m/s. Either may be off; the verdict goes by the less stable."
        )
    if stiff.gap and stiff.gap[0] < line.required:
        clearance.add_reason("gap", f"Some speeds could not be searched. {stiff.gap[1]}", line)
    elif trimmed.gap and trimmed.gap[0] < line.required:
        text = f"Some speeds were searched only with the hinges held. {trimmed.gap[1]}"
        clearance.warnings.setdefault("gap", text)


def _check_limits(clearance: Clearance, line: Line, deciding: bool) -> None:
    """The limits that no rerun lifts, and the warnings that leave a doubt."""
    speed, case = line.required, line.case
    clearance.ceiling = min(clearance.ceiling, line.top, line.transonic_speed)
    if speed > line.transonic_speed:
        text = (
            f"The required speed is Mach {mach_at(case, speed):.2f}. Past {TRANSONIC_MACH} these "
            "air loads miss the transonic dip. Use a modal model with air loads for that Mach "
            "number, and state it as flow.mach."
        )
        clearance.add_reason(Outside.MACH, text, line)
    unlifted, of_shape = [Outside.STALL], [Outside.AMPLITUDE, *GEOMETRY]
    narrow = line.onset < speed * (1 + line.error_bound(Outside.MACH, *of_shape))
    if narrow and model_of(case).better(case, Outside.STATIC_DEFLECTION, speed) is None:
        unlifted += of_shape
    for limit in unlifted:
        if line.measure(limit) > 1:
            text = f"Up to the required speed it lies outside the model: {limit.meaning}."
            clearance.add_reason(limit, text, line)
    for caution in case_cautions(case, speed) if deciding else ():
        if isinstance(caution, Doubt):  # Its first words tell its cause.
            clearance.add_reason(caution[:20], str(caution), line)
