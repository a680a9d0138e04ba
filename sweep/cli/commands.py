"""What each command does. Its docstring is its line of help."""

import re
import shlex
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sweep
from sweep.cli import reports
from sweep.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def init(options: Namespace) -> int:
    """write an example case to start from"""
    path = sweep.init(options.path, options.example)
    store = shlex.quote(str(path.with_suffix(".zarr")))
    print(f"Wrote {path}. Next: hingesweep run {shlex.quote(str(path))} --out {store}")
    return 0


def check(options: Namespace) -> int:
    """check a case, and show its size, frequencies and trim"""
    case = _case(options)
    report = reports.check(case, sweep.check(case))
    if not options.convergence:
        report.show(options.json)
        return 0
    result = sweep.convergence(case, _speeds(options), engine=options.engine)
    (report + reports.convergence(result)).show(options.json)
    return 0 if result["converged"].all() else 1


def modes(options: Namespace) -> int:
    """natural frequencies in vacuum, hinges stiff"""
    result = sweep.modes(_case(options), options.count)
    _picture(options, lambda: sweep.plot_modes(result))
    reports.modes(result).show(options.json)
    return 0


def flutter(options: Namespace) -> int:
    """flutter onsets, recoveries and divergence, for each state of the hinges"""
    result = sweep.flutter(_case(options), _speeds(options), stiff_only=options.stiff_only)
    _picture(options, lambda: sweep.plot_flutter(result))
    reports.flutter(result).show(options.json)
    return 0


def simulate(options: Namespace) -> int:
    """fly one variant, at the case's own values"""
    result = sweep.simulate(_case(options), engine=options.engine)
    _picture(options, lambda: sweep.plot_history(result))
    reports.simulation(result).show(options.json)
    return 1 if result["outcome"] == sweep.Outcome.FAILED else 0


def run(options: Namespace) -> int:
    """march every variant of a sweep into a Zarr store"""
    case = _case(options)
    changed = _assignments("--set", options.set)
    for axis in case.axes:
        if axis.name in changed or axis.parameter in changed:
            raise InputError(
                f'--set: the axis "{axis.name}" overrides {axis.parameter}. Edit the axis instead.'
            )
    for warning in sweep.check(case).attrs["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    sweep.run(
        case,
        options.out,
        engine=options.engine,
        workers=options.workers,
        tile_size=options.tile_size,
        progress=not options.quiet,
    )
    print(f"The results are in {options.out}. Next: hingesweep plot {shlex.quote(options.out)}")
    return 0


def plot(options: Namespace) -> int:
    """draw a store's maps, with its modes, flutter diagram and a time history"""
    results = sweep.open_store(options.store)
    store = Path(options.store).resolve()
    out = options.out or store.with_name(f"{store.stem}_plots")
    at = _assignments("--at", options.at)
    for path in sweep.plot(results, out, x=options.x, y=options.y, at=at, format=options.format):
        print(path)
    return 0


def verify(options: Namespace) -> int:
    """compute the reference cases, and compare with their expected values"""
    result = sweep.verify(options.prefix, engine=options.engine)
    reports.verification(result).show(options.json)
    return 0 if result["passed"].all() else 1


def doctor(options: Namespace) -> int:
    """show which engines work on this machine"""
    found = sweep.doctor()
    reports.Report(found, reports.table(list(found.items()))).show(options.json)
    return 0 if found.get(f"{found['auto']} engine", "").startswith("ok") else 1


def _case(options: Namespace) -> "sweep.Case":
    case, changes = sweep.load_case(options.case), _assignments("--set", options.set)
    try:
        return case.replace(changes) if changes else case
    except InputError as error:
        raise InputError(f"--set: {error}") from None


def _assignments(option: str, texts: list[str]) -> dict[str, str]:
    """From KEY=VALUE, given several times or joined by commas."""
    found = {}
    for text in (part for given in texts for part in re.split(r",(?=[^,=\d][^,=]*=)", given)):
        name, equals, value = text.rpartition("=")
        if not equals:
            raise InputError(f'{option}: "{text}" has no value. Write it like speed=140.')
        found[name.strip()] = value
    return found


def _speeds(options: Namespace) -> Any:
    if options.speeds is None:
        return None
    ends = tuple(options.speeds.split(":"))
    if len(ends) != 2:
        raise InputError(f'--speeds: "{options.speeds}" is not a range. Write it like 100:200.')
    return ends


def _picture(options: Namespace, draw: Callable[[], "Figure"]) -> None:
    if options.plot:
        from sweep.views.style import save

        print(f"Wrote {save(draw(), options.plot)}", file=sys.stderr)
