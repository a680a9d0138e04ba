"""The model of very flexible structures: Su and Cesnik (2011), with Shearer and Cesnik (2006)."""

import dataclasses
import functools
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from scipy.linalg import matrix_balance

from sweep.arrays import Floats, Indices
from sweep.case import Case, Flow
from sweep.case.flexible_tables import MOST_ELEMENTS
from sweep.case.model_tables import MOST_STATES
from sweep.errors import InputError
from sweep.models.batch import Batch, Variants, any_frequency
from sweep.models.flexible.assembly import assemble, flexible_of
from sweep.models.flexible.batch import STEPS_PER_UNIT, FlexibleBatch
from sweep.models.flexible.linearization import Linearized, linearize
from sweep.models.flexible.release import inputs_of, released
from sweep.models.flexible.statics import Trim, find_trim
from sweep.models.flexible.structure import Structure
from sweep.models.hinge_cautions import hinge_cautions
from sweep.models.interface import Linear, Modes, Output
from sweep.models.outputs import hinge_outputs
from sweep.models.springs import Springs
from sweep.models.system import UNBOUNDED, held_slopes
from sweep.models.values import Values, combine

MOST_STEPS = 4_000_000


class FlexibleModel:
    def outputs(self, case: Case) -> tuple[Output, ...]:
        free = flexible_of(case).base == "free"
        flying = [("pitch_angle", "rad"), ("bank_angle", "rad"), ("airspeed", "m/s")]
        own = [
            ("tip_twist", "rad"),
            *[("incidence", "rad")] * free,
            *((f"tip_{name}", "m") for name in ("plunge", "lead", "extension")),
            ("root_moment", "N*m"),
            *flying * free,
        ]
        return (*hinge_outputs(case), *(Output(n, unit, n.replace("_", " ")) for n, unit in own))

    def figures(self, case: Case) -> tuple[Output, ...]:
        model = flexible_of(case)
        figures = (
            Output("peak_tip_plunge", "m", "peak tip plunge"),
            Output("peak_root_moment", "N*m", "peak root bending moment"),
            Output("control_at_trim", "rad", "trimming control's angle"),
            Output("thrust_at_trim", "N", "thrust in level flight"),
        )
        return figures[: 2 + 2 * (model.base == "free")] if model.motion == "nonlinear" else ()

    def reshapes(self, parameter: str) -> bool:
        """Each variant has a trim, and a shape, of its own."""
        return (
            not parameter.startswith(("run.", "disturbance.")) and "initial_fold" not in parameter
        )

    def batch(self, case: Case, values: Mapping[str, Floats], count: int) -> Variants:
        value, (trim, linear) = Values(case, values, count), _formed(case)
        own, start = trim.structure, released(value, trim.structure, linear)
        outputs = own.outputs(trim.x[None], own.residual(own.point(trim.x))[0][None, own.size :])
        limits = np.repeat(value("run.max_angle")[:, None], len(own.angles) + 1 + own.free, axis=1)
        limits[:, len(own.angles) + 1 :] *= 1 if case.flow.speed else UNBOUNDED
        common = {
            "group": np.zeros(count, np.intp),
            "trim": np.repeat(outputs, count, axis=0),
            "band": any_frequency(count),
            "duration": value("run.duration"),
            "tolerance": value("run.tolerance"),
        }
        build = _nonlinear if flexible_of(case).motion == "nonlinear" else _linearized
        return build(value, trim, linear, start, limits, common)

    def linear(self, case: Case, soft: Collection[str] = ()) -> Linear:
        """About the trim that it has at each speed on stiff hinges."""
        stiff = [
            (n, h if h.table else dataclasses.replace(h, law="linear")) for n, h in case.hinges
        ]
        case, slopes, count = (
            dataclasses.replace(case, hinges=tuple(stiff)),
            held_slopes(case, soft),
            flexible_of(case).modes,
        )
        like = linearize(_trim(_in_vacuum(case)), count, held_slopes(case)).shapes
        last: tuple[float, Trim | None] = (0.0, None)

        def matrix(speed: float) -> Floats:
            nonlocal last
            point = dataclasses.replace(case, flow=dataclasses.replace(case.flow, speed=speed))
            try:
                trim = _trim(point, last[1] if abs(speed - last[0]) < 0.01 * speed else None)
            except InputError as error:
                raise InputError(f"At {speed:.5g} m/s: {error} Or search other speeds.") from None
            last = speed, trim
            return linearize(trim, count, held_slopes(case), like).matrix(slopes)

        if flexible_of(case).spin_rate:
            raise InputError(
                "flexible.spin_rate: a spinning base has no flutter speed. Sweep it instead."
            )
        return Linear(matrix, freedoms=like.shape[1])

    def aeroelastic(self, case: Case) -> None:
        return None

    def modes(self, case: Case, count: int) -> Modes:
        """About the shape that its weight, its steady loads and its spin give it."""
        trim = _trim(_in_vacuum(case))
        own, slopes = trim.structure, held_slopes(case)
        own.links["damping"] = own.pieces["damping"] = 0
        linear = linearize(trim, count + 30, slopes)
        roots, vectors = np.linalg.eig(linear.matrix(slopes))
        swinging = np.flatnonzero(roots.imag > 1e-6 * np.abs(roots).max())
        chosen = swinging[np.argsort(roots.imag[swinging])][:count]
        strains = linear.frame[: own.second] @ vectors[:, chosen]
        strains = (strains / strains[np.abs(strains).argmax(axis=0), np.arange(len(chosen))]).real
        return _along_the_path(trim, roots.imag[chosen] / (2 * np.pi), strains.T)

    def outline(self, case: Case, outputs: Floats) -> tuple[Floats, Indices]:
        raise InputError(
            "A flexible structure keeps no shapes to animate. Plot its history instead."
        )

    def cautions(self, case: Case) -> list[str]:
        model, own = flexible_of(case), _formed(case)[0].structure
        found = hinge_cautions(case)
        if case.flow.speed * case.flow.air_density and not own.elements["damping"].all():
            found.append(
                "A section has no damping, and the air hardly damps bending in the plane. "
                "Such a motion may never die out, or flutter at any speed."
            )
        for (name, join), record in zip(model.joins, own.joins, strict=True):
            if (
                record["other"] >= 0
                and (gap := np.linalg.norm(record["offset"])) > 1e-3 * own.links["length"].sum()
            ):
                found.append(
                    f"flexible.joins.{name}: the tips of {join.member} and {join.to} lie "
                    f"{gap:.3g} m apart, so a rigid arm joins them."
                )
        if model.joins and model.spectral_radius > 0.95:
            found.append("flexible.spectral_radius is so near 1 that joins may ring. Lower it.")
        return found

    def refined(self, case: Case) -> Case:
        """With twice the elements and modes, and half the step."""
        model = flexible_of(case)
        finer: dict[str, float | str] = {
            f"flexible.members.{name}.elements": min(2 * member.elements, MOST_ELEMENTS)
            for name, member in model.members
        }
        finer["flexible.modes"] = min(2 * model.modes, 90)
        if model.motion == "nonlinear":
            finer["flexible.step"] = float(self.batch(case, {}, 1).step[0]) / STEPS_PER_UNIT / 2
        return case.replace(finer)


def _trim(case: Case, near: Trim | None = None) -> Trim:
    model = flexible_of(case)
    return find_trim(assemble(case), [None, *dict(model.controls)].index(model.trim_control), near)


def _in_vacuum(case: Case) -> Case:
    """A free vehicle then has no weight and no steady loads either."""
    model, flow = (
        flexible_of(case),
        dataclasses.replace(case.flow, speed=0, density=0, altitude=None),
    )
    if model.base == "held":
        return dataclasses.replace(case, flow=flow)
    return dataclasses.replace(
        case, flow=Flow(speed=0, density=0), flexible=dataclasses.replace(model, loads=())
    )


@functools.lru_cache(maxsize=8)
def _formed(case: Case) -> tuple[Trim, Linearized]:
    trim = _trim(case)
    return trim, linearize(trim, flexible_of(case).modes, held_slopes(case))


def _linearized(
    value: Values,
    trim: Trim,
    linear: Linearized,
    start: Floats,
    limits: Floats,
    common: dict[str, Any],
) -> Batch:
    if (states := start.shape[1]) > MOST_STATES:
        raise InputError(
            f"flexible.motion: linearized, it has {states} states, past the limit of "
            f"{MOST_STATES}. Use fewer elements, inflow states or modes."
        )
    own, springs = trim.structure, Springs.of(value.laws(), value.count)
    angles = np.repeat(trim.x[None, own.angles], value.count, axis=0)
    matrix = linear.matrix(held_slopes(value.case))
    scale = 1 / matrix_balance(matrix, permute=False, separate=True)[1][0]
    system, bounded = linear.system.rescaled(scale), common["trim"][:, : limits.shape[1]]
    return Batch(
        **common,
        terms=system.terms[None],
        inputs=system.inputs[None],
        outputs=system.outputs[None],
        frame=linear.frame[None] / scale,
        weights=np.ones((value.count, 1)),
        **springs.seen_from(angles, dataclasses.replace(springs, rest_angle=angles).rest_pieces),
        limits=np.stack([-limits - bounded, limits - bounded], axis=2),
        start=start * scale,
        step=np.full(value.count, np.pi / 2.5 / linear.resolved),
    )


def _nonlinear(
    value: Values,
    trim: Trim,
    linear: Linearized,
    start: Floats,
    limits: Floats,
    common: dict[str, Any],
) -> FlexibleBatch:
    case, own, model = value.case, trim.structure, flexible_of(value.case)
    inputs, frequency = inputs_of(case, own), linear.resolved
    step = model.step or min([2 * np.pi / frequency / 24, *(span / 48 for _, span in inputs)])
    steps = np.ceil(np.maximum(common["duration"] / step * (1 - 1e-12), 1 if model.step else 200))
    if (most := np.fmax(value("run.max_duration") / step, steps).max()) > MOST_STEPS:
        raise InputError(
            f"run.duration: it takes {most:,.0f} steps of {step:.3g} s, past the limit of "
            f"{MOST_STEPS:,}. Shorten it, or lengthen flexible.step."
        )
    rest = trim.x
    if model.spin_up_time:
        rest = _trim(dataclasses.replace(case, flexible=dataclasses.replace(model, spin_rate=0))).x
    moved = np.delete(combine(start, linear.frame.T), slice(own.second, 2 * own.second), axis=1)
    states = np.tile(own.point(rest, 0.0), (value.count, 1))
    states[:, : moved.shape[1]] += moved

    roots = np.linalg.eigvals(linear.matrix(own.pieces["slope"][own.pieces_at(trim.x)]))
    root = roots[roots.real.argmax()]
    neutral = abs(root.real) <= 1e-10 * np.abs(roots).max()
    alike = {
        "trim_state": own.point(trim.x, 0.0),
        "radius": model.spectral_radius,
        "calm": max((end for end, _ in inputs), default=0.0),
        "frequency": frequency,
        "growth_rate": 0.0 if neutral else root.real,
        "linear_frequency": math.nan if neutral else abs(root.imag) / (2 * np.pi),
        "trim_figures": trim.flight[1 : 1 + 2 * own.free],
    }
    return FlexibleBatch(
        **common,
        **{name: np.array([each] * value.count, float) for name, each in alike.items()},
        terms=own.records[None],
        weights=np.zeros((value.count, 0)),
        start=states,
        step=STEPS_PER_UNIT * common["duration"] / steps,
        limits=limits,
    )


def _along_the_path(trim: Trim, frequencies: Floats, strains: Floats) -> Modes:
    """From the base to the reported tip, in each place's own axes."""
    own: Structure = trim.structure
    links, frames = own.links[own.path], own.residual(own.point(trim.x))[1]
    position, shapes = np.append(0, np.cumsum(links["length"])), []
    for strain in strains:
        change = np.pad(
            1e-7 * strain / (own.turn(strain) + np.abs(strain).max()), (0, own.size - own.second)
        )
        moved = own.residual(own.point(trim.x + change))[1] - frames
        local = np.einsum("nij,ni->nj", frames[:, :3], moved[:, 3]) / position[-1]
        twist = np.einsum("ni,ni->n", frames[:, :3, 2], moved[:, :3, 1])
        shape = np.array([own.links["up"] * local[:, 2], own.links["up"] * twist, local[:, 1]])
        largest = shape.flat[np.abs(shape).argmax()] or 1.0
        shapes.append(np.pad(shape[:, own.path] / largest, [(0, 0), (1, 0)]))
    names = [
        ("plunge", "1", "plunge / length"),
        ("twist", "rad", "twist"),
        ("lead", "1", "lead / length"),
    ]
    table = np.reshape(shapes, (len(strains), 3, len(position)))
    kept = np.append(np.diff(position) > 0, True)
    drawn = {Output(*name): table[:, n, kept] for n, name in enumerate(names)}
    hinges = np.full(len(own.angles), np.nan)
    on_path = np.isin(own.angles, links["coordinate"])
    hinges[on_path] = [position[1:][links["coordinate"] == at][0] for at in own.angles[on_path]]
    return Modes(frequencies, position[kept], drawn, hinges)
