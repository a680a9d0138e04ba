"""The hinged wing of Radcliffe (2003), ch. 3, for hinge angles of any size."""

import contextlib
import dataclasses
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from sweep.aero.aerofoil import coefficients
from sweep.aero.gusts import LINES, gust_record, turbulence_lines
from sweep.arrays import Floats
from sweep.case import Case, Hinge, large_angle_key, value_of, variant
from sweep.models.folding_batch import FoldingBatch
from sweep.models.folding_equations import FoldingEquations
from sweep.models.folding_statics import Trim, find_trim, flat, linearized, refold_angle, stability
from sweep.models.interface import Linear, Output
from sweep.models.linkage import Linkage, linkage
from sweep.models.wing import LAG_SCALE, NUDGE, HingedWing
from sweep.structure.pieces import open_angle, pieces_of, stiff_slope

# A nearly rigid wing need not be flown in steps as short as its elastic modes: a flight then has
# this many, unless waves of this reduced frequency need more.
_FEWEST_STEPS = 2**14
_HIGHEST_REDUCED_FREQUENCY = 4


class LargeAngleWing(HingedWing):
    def figures(self, case: Case) -> tuple[Output, ...]:
        hinges = ("hinge", tuple(dict(case.hinges)))
        return (
            Output("impact_speed", "rad/s", "hinge's rate as it first opens", *hinges),
            Output("peak_hinge_moment", "N*m", "peak hinge moment", *hinges),
            Output("peak_root_moment", "N*m", "peak root bending moment"),
            Output("rest_angle", "rad", "hinge angle at rest", *hinges),
            Output("deploy_time", "s", "time until every hinge has opened"),
            Output("refold_angle", "rad", "angle of attack at which the wing refolds"),
        )

    def batch(self, case: Case, values: Mapping[str, Floats], count: int) -> FoldingBatch:
        points = [
            variant(case, {path: column[n] for path, column in values.items()}) if values else case
            for n in range(count)
        ]
        batch = _unsolved(points)
        for row, point in enumerate(points):
            with contextlib.suppress(np.linalg.LinAlgError, FloatingPointError):
                _solve(batch, row, point)
        return batch

    def linear(self, case: Case, soft: Collection[str] = ()) -> Linear:
        """About the trim that the wing has on stiff hinges, or flat where it has none."""
        stiff = tuple((name, _held(hinge, hinge.stiffness)) for name, hinge in case.hinges)
        slopes = np.array(
            [h.soft_stiffness - h.stiffness if n in soft else 0 for n, h in case.hinges]
        )
        base = dataclasses.replace(case, hinges=stiff)

        def matrix(speed: float) -> Floats:
            flow = dataclasses.replace(base.flow, speed=speed)
            equations = FoldingEquations(_unsolved([dataclasses.replace(base, flow=flow)]), 0)
            q = flat(equations)
            mode = equations.calm_mode(q, equations.pieces_at(q[equations.angles]))
            trim = find_trim(equations) or Trim(equations.held_state(q, mode), mode)
            equations.own.slopes += slopes[:, None]
            return linearized(equations, trim)[0]

        return Linear(matrix, freedoms=len(_linkage([case]).mass) - 1)

    def cautions(self, case: Case) -> list[str]:
        found = super().cautions(case)
        needed = large_angle_key(case, [axis.parameter for axis in case.axes])
        if case.model == "auto" and needed:
            found.append(
                f"{needed} needs the large-angle model, so every variant is flown with it."
            )
        if case.gust.speed and case.gust.start >= 0.75 * case.run.duration:
            found.append("The gust comes in the last quarter of run.duration, or after it.")
        if any(h.initial_angle is not None for _, h in case.hinges) and (
            case.disturbance.tip_twist or case.disturbance.tip_plunge
        ):
            found.append("A deployment starts unstrained, so [disturbance] has no effect.")
        return found


def _held(hinge: Hinge, slope: float) -> Hinge:
    law = "table" if hinge.table else "linear"
    return dataclasses.replace(hinge, law=law, stiffness=slope, friction=0.0)


def _linkage(points: list[Case]) -> Linkage:
    section = points[0].aerofoil
    return linkage(points[0], bool(section.stall_angle or section.negative_stall_angle))


def _unsolved(points: list[Case]) -> FoldingBatch:
    """Variants of one structure, still without a trim or a start."""
    shared, count, hinges = _linkage(points), len(points), len(points[0].hinges)
    laws = [[pieces_of(hinge) for _, hinge in point.hinges] for point in points]
    pieces = max((len(law.edges) - 1 for own in laws for law in own), default=1)
    lines = LINES * any(point.turbulence.intensity for point in points)
    rows = [_own_arrays(point, shared, lines) for point in points]
    arrays: dict[str, Any] = {
        name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]
    }
    padded = [law.padded(pieces) for own in laws for law in own]
    for name in ("edges", "slopes", "moments", "dampings"):
        table = [getattr(law, name) for law in padded]
        arrays[name] = np.reshape(table, (count, hinges, pieces + 1))
    states = 2 * len(shared.mass) + len(shared.poles)
    unknown = ("growth_rate", "linear_frequency", "refold_angle", "flyable")
    arrays |= {name: getattr(shared, name)[None] for name in FoldingBatch.SHARED}
    arrays |= {name: np.zeros((count, states)) for name in ("start", "trim_state")}
    arrays |= {name: np.zeros((count, hinges), np.intp) for name in ("start_piece", "trim_piece")}
    arrays |= {name: np.full(count, np.nan) for name in unknown}
    arrays |= {name: np.zeros(count) for name in ("capture", "kick")}
    return FoldingBatch(
        **arrays, trim=np.full((count, hinges + 2), np.nan), group=np.zeros(count, np.intp)
    )


def _own_arrays(case: Case, shared: Linkage, lines: int) -> dict[str, Any]:
    flow, run, section, speed = case.flow, case.run, case.aerofoil, case.flow.speed
    factors = coefficients(flow, np.array([speed]), lambda path: np.array([value_of(case, path)]))
    lift, hinges = speed * factors.gain[0], [hinge for _, hinge in case.hinges]
    wave = np.pi * shared.semichord / (_HIGHEST_REDUCED_FREQUENCY * max(speed, 1e-9))
    step = max(np.pi / shared.frequencies[-1], min(wave, run.duration / _FEWEST_STEPS))
    stall = [
        section.negative_stall_angle or -(section.stall_angle or np.inf),
        section.stall_angle or np.inf,
    ]
    twist = min(run.max_twist, run.max_angle)
    ends = [(h.table[0][0], h.table[-1][0]) if h.table else (-np.inf, np.inf) for h in hinges]
    # A hinge angle weighs in a state's size as its spring does, within bounds of frequency.
    inertia = np.diag(shared.mass)[len(shared.frequencies) : -1]
    springs = np.clip(list(map(stiff_slope, hinges)), 0, inertia * (0.2 / step) ** 2)
    return {
        "weights": [
            1,
            speed,
            lift,
            lift * speed,
            lift * speed * factors.camber[0],
            speed**2 * factors.moment[0],
        ],
        "step": step,
        "duration": run.duration,
        "tolerance": run.tolerance,
        "speed": speed,
        "incidence": flow.angle_of_attack,
        "gravity": flow.gravity,
        "stall": np.multiply(stall, speed) if speed else [-np.inf, np.inf],
        "stalls": np.isfinite(stall).any(),
        "gust": gust_record(case.gust, speed, shared.semichord),
        "lines": turbulence_lines(case.turbulence, speed, shared.semichord)
        if lines
        else np.zeros((3, 0)),
        "cubic": [hinge.cubic_stiffness for hinge in hinges],
        "centre": [hinge.switch_angle for hinge in hinges],
        "friction": [hinge.friction for hinge in hinges],
        "flare": np.sin([hinge.flare for hinge in hinges]),
        "opening": list(map(open_angle, hinges)),
        "latches": [hinge.latch is not None for hinge in hinges],
        "limits": np.clip([*ends, *[(-twist, twist)] * 2], -run.max_angle, run.max_angle),
        "metric": [
            *shared.frequencies**2,
            *(springs + inertia * (25 / run.duration) ** 2),
            *np.zeros(1 + len(shared.mass)),
            *np.full(len(shared.poles), LAG_SCALE**2 * shared.wing_mass),
        ],
    }


def _solve(batch: FoldingBatch, row: int, case: Case) -> None:
    """Fills in a variant's trim and start. If it raises, the variant stays marked as failed."""
    equations, hinges = FoldingEquations(batch, row), [hinge for _, hinge in case.hinges]
    folding = [n for n, h in enumerate(hinges) if h.law == "bilinear" and h.latch is None]
    batch.refold_angle[row] = refold_angle(equations, np.array(folding, dtype=np.intp))
    trim, deploys = find_trim(equations), any(h.initial_angle is not None for h in hinges)
    if trim is None and not deploys:
        batch.flyable[row] = 0
        return
    shared, nudge = _linkage([case]), min(NUDGE, case.run.max_angle / 100)
    shapes, folds = _unit_shapes(shared), np.array([hinge.initial_fold for hinge in hinges])
    nudged = nudge * np.array([1, shared.semichord]) @ shapes
    if trim is None or deploys:
        q = flat(equations)
        given = np.array([np.nan if h.initial_angle is None else h.initial_angle for h in hinges])
        q[equations.angles] = np.where(np.isnan(given), q[equations.angles] + folds, given)
        pieces = equations.pieces_at(q[equations.angles])
        start = np.pad(q, (0, batch.start.shape[1] - len(q)))  # The flow has only just begun.
    else:
        moved = np.array([case.disturbance.tip_twist, case.disturbance.tip_plunge])
        q = trim.state[: equations.size] + (
            moved @ shapes if moved.any() or folds.any() else nudged
        )
        q[equations.angles] += folds
        pieces = np.where(folds, equations.pieces_at(q[equations.angles]), trim.mode.pieces)
        start = equations.held_state(q, equations.calm_mode(q, pieces))
    batch.start[row], batch.start_piece[row] = start, pieces
    batch.trim_state[row], batch.trim_piece[row] = (
        (trim.state, trim.mode.pieces) if trim else (start, -1)
    )
    sizes = (start - batch.trim_state[row], np.pad(nudged, (0, len(start) - len(q))))
    batch.kick[row] = min((s for s in map(equations.size_of, sizes) if s), default=0)
    if trim is not None:
        root, batch.capture[row] = stability(equations, trim)
        batch.growth_rate[row], batch.linear_frequency[row] = (
            root.real,
            abs(root.imag) / (2 * np.pi),
        )
        batch.trim[row] = equations.outputs(trim.state[: equations.size, None])[:, 0]
    batch.flyable[row] = 1


def _unit_shapes(shared: Linkage) -> Floats:
    """Of a unit tip twist under a tip torque, and a unit tip plunge under a tip force."""
    rows, elastic = np.array([shared.tips[0], shared.tip_plunge]), len(shared.frequencies)
    shapes = np.zeros_like(rows)
    shapes[:, :elastic] = rows[:, :elastic] / shared.frequencies**2
    return np.asarray(shapes / np.sum(shapes * rows, axis=1, keepdims=True))
