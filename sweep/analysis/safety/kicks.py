"""Kicks that carry a hinge from its trim across the switch of its law."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import tomli_w

from sweep.analysis.flights import survey
from sweep.analysis.safety.hinge_states import REACH
from sweep.analysis.safety.linear import hinge_angles
from sweep.analysis.studies.samples import largest_of, undisturbed
from sweep.arrays import Floats
from sweep.case import Case, Hinge, numbers_of, variant
from sweep.case.tables import SMALL_ANGLE
from sweep.engines import Engine, Outcome
from sweep.errors import InputError
from sweep.models import batches, model_of, single
from sweep.models.validity import Outside
from sweep.structure.pieces import pieces_of

_USUAL = math.radians(12)  # a kick where a law has no size of its own
_GAPS = 8  # a kick across a gap, in distances to its far edge
_TRACED_SAMPLES = 2000
# The multiplications of one flight, past which fewer are flown.
_COSTLY = 3e8
_LONGER = 16  # times run.duration, for a flight that has not settled


class Reach(NamedTuple):
    """What it takes to try one hinge's other states. Angles count from its trim."""

    past: float  # the angle that a motion must reach
    kick: float  # an initial fold that does so amply
    has_gap: bool


class Lasting(NamedTuple):
    """A kick that does not die out."""

    speed: float
    outcome: Outcome
    parameter: str
    size: float


def reach_of(hinge: Hinge, trim: float, most: float) -> Reach:
    """The target is the softest piece of the law near the switch angle, or the way out of it.

    `most` is the case's run.max_angle.
    """
    pieces, usual = pieces_of(hinge), min(_USUAL, 0.4 * most)
    nearest = np.clip(hinge.switch_angle, pieces.edges[:-1], pieces.edges[1:])
    slopes = np.where(np.abs(nearest - hinge.switch_angle) < REACH, pieces.slopes[:-1], np.inf)
    edges = pieces.edges[slopes.argmin() :][:2] - trim
    if not np.any(np.abs(edges) < 2 * REACH):
        return Reach(0.0, -usual, has_gap=False)
    near, far = sorted(edges.tolist(), key=abs)
    way, width = math.copysign(1, near or far), abs(far - near)
    past = near + way * min(abs(near), width / 2)
    kick = min(_GAPS * abs(far), usual) if width < usual else usual
    return Reach(past, way * min(max(kick, 1.5 * abs(past)), 0.9 * most), width < usual)


def reaches(case: Case, names: Iterable[str], speed: float) -> dict[str, Reach]:
    """The `Reach` of each of the named hinges, from its trim at a speed."""
    trims = dict(zip(dict(case.hinges), hinge_angles(case, speed).tolist(), strict=True))
    return {n: reach_of(dict(case.hinges)[n], trims[n], case.run.max_angle) for n in names}


def kick_tables(case: Case, folds: dict[str, float], taken: Iterable[str]) -> str:
    """A case file's lines that ask for these initial folds, under names that are not `taken`."""
    tables, taken = {}, {name.casefold() for name in taken}
    for hinge, size in folds.items():
        name = "".join(c for c in f"{hinge}_fold" if c.isascii() and (c.isalnum() or c == "_"))
        name = (name if name[0].isalpha() else f"kick{name}")[:50]
        while name.casefold() in taken:
            name += "_2"
        taken.add(name.casefold())
        slides = dict(case.hinges)[hinge].slides
        largest = f"{size:.3g} m" if slides else f"{math.degrees(size):.3g} deg"
        tables[name] = {"parameter": f"hinges.{hinge}.initial_fold", "largest": largest}
    return tomli_w.dumps({"kicks": tables}) if tables else ""


def unreached(
    case: Case, point: Case, targets: dict[str, Reach], speed: float, engine: Engine
) -> list[str]:
    """The hinges that none of the case's kicks carries far enough, on the variant `point`."""
    quiet, order = undisturbed(point, {})[0], list(dict(point.hinges))
    left = dict(targets)
    for _, kick in case.studies.kicks:
        if not left:
            break
        sizes = largest_of(case, kick) * np.array([1, 0.5, 0.125])
        values = {"flow.speed": np.full(len(sizes), speed), kick.parameter: sizes}
        for _, batch in batches(quiet, values, len(sizes)):
            engine.prepare(batch)
            for row in range(len(batch)):
                one = batch.take(slice(row, row + 1))
                count = int(min(_TRACED_SAMPLES, 2 * one.duration[0] / one.step[0])) + 1
                moved = engine.trace(one, 0.5, count)[:, 0] + one.origin[0] - one.trim[0]
                left = {n: r for n, r in left.items() if not _passes(moved[:, order.index(n)], r)}
                if np.isfinite(
                    moved[0]
                ).all():  # A smaller one counts only if this is out of range.
                    break
    return list(left)


def _passes(angles: Floats, reach: Reach) -> bool:
    angles = angles[np.isfinite(angles)]
    return bool(np.any(angles * reach.past >= reach.past**2))


def lowest_lasting(
    case: Case, targets: dict[str, Reach], speeds: tuple[float, float], engine: Engine
) -> Iterator[Lasting]:
    """Fly kicks of several kinds and sizes over a range of speeds. Yields the lowest speed of each
    outcome that lasts, a cycle first.

    The largest kicks, and those that leave the range, are flown again with large angles.
    """
    quiet = undisturbed(case, {})[0]
    longest = min(max(case.run.max_duration or 0, _LONGER * case.run.duration), 1e4)
    run = dataclasses.replace(case.run, max_duration=longest, lyapunov="none")
    quiet = dataclasses.replace(quiet, run=run)
    costly = single(quiet).work[0] > _COSTLY
    shares = np.outer([1, -1], [2, 0.5] if costly else [2, 1, 0.5, 0.25]).ravel()
    grid = np.linspace(*speeds, 8 if costly else 24)
    larger, flown = model_of(quiet).better(quiet, Outside.AMPLITUDE, speeds[1]), list[Lasting]()
    for path, size in _kicks(quiet, targets).items():
        speed, kick = (mesh.ravel() for mesh in np.meshgrid(grid, size * shares))
        outcome = _outcomes(quiet, path, speed, kick, engine)
        if larger:
            again = (np.abs(kick) == 2 * abs(size)) & np.isin(speed, grid[::-4])
            again = (again & (2 * abs(size) > SMALL_ANGLE)) | (outcome == Outcome.DIVERGED)
            outcome[again] = _outcomes(larger, path, speed[again], kick[again], engine)
        rows = zip(speed.tolist(), map(Outcome, outcome.tolist()), kick.tolist(), strict=True)
        flown += [Lasting(at, ending, path, tried) for at, ending, tried in rows]
    for outcomes in [
        (Outcome.PERIODIC, Outcome.APERIODIC),
        (Outcome.DIVERGED,),
        (Outcome.UNSETTLED,),
    ]:
        if lasting := [each for each in flown if each.outcome in outcomes]:
            yield min(lasting, key=lambda each: (each.speed, abs(each.size)))


def _kicks(case: Case, targets: dict[str, Reach]) -> dict[str, float]:
    """A fold of each hinge. Across a gap, a cycle may also need the rest of the wing to move."""
    kicks = {f"hinges.{name}.initial_fold": reach.kick for name, reach in targets.items()}
    turning = [r for name, r in targets.items() if r.has_gap and not dict(case.hinges)[name].slides]
    if turning:
        angle, plant = min(abs(r.kick) for r in turning), model_of(case).aeroelastic(case)
        sizes = {"rad": angle / 2} | ({"m": 2 * angle * plant.semichord} if plant else {})
        for path, number in numbers_of(case).items():
            if path.startswith("disturbance.") and number.unit in sizes and _takes(case, path):
                kicks[path] = sizes[number.unit]
    return kicks


def _takes(case: Case, path: str) -> bool:
    try:
        variant(case, {path: 1e-3})
    except InputError:
        return False
    return True


def _outcomes(case: Case, path: str, speeds: Floats, sizes: Floats, engine: Engine) -> Floats:
    """A kick that starts outside the model's range, or without a trim, counts as not run."""
    if not len(speeds):
        return np.zeros(0)
    engine.prepare(single(case))
    results = survey(case, {"flow.speed": speeds, path: sizes}, len(speeds), engine)
    unflown = (results["outcome"] == Outcome.DIVERGED) & (results["flight_time"] == 0)
    return np.where(unflown, Outcome.NOT_RUN, results["outcome"])
