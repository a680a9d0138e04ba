"""The hinged wing of Radcliffe (2003), ch. 3, for small angles."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from sweep.arrays import Floats
from sweep.case import Case, numbers_of, value_of
from sweep.models.batch import Batch
from sweep.models.interface import Linear, Modes, Output
from sweep.models.wing_statics import combine, locked_trim, released_state
from sweep.models.wing_system import WingSystem, wing_system
from sweep.structure.beam import build_beam
from sweep.structure.laws import PIECES, balance, hinge_law
from sweep.structure.modes import basis_size, vacuum_modes

# Without a disturbance, the tip is twisted by this angle and lifted by this many semichords.
NUDGE = 1e-3
# Stands for the angle of a hinge that no spring holds; far past any limit, yet finite.
_UNHELD = 1e3

_Values = Callable[[str], Floats]


class SmallAngleWing:
    def outputs(self, case: Case) -> tuple[Output, ...]:
        return (
            Output("hinge_angle", "rad", "hinge angle", "hinge", tuple(dict(case.hinges))),
            Output("tip_twist", "rad", "tip twist"),
            Output("tip_plunge", "m", "tip plunge"),
        )

    def reshapes(self, parameter: str) -> bool:
        if parameter.startswith("hinges."):
            return parameter.endswith((".mass", ".after_segment"))
        return parameter.startswith(("wing.", "mesh.", "flow.density"))

    def batch(self, case: Case, values: Mapping[str, Floats], count: int) -> Batch:
        def value(path: str) -> Floats:
            return values[path] if path in values else np.full(count, value_of(case, path))

        def of_hinges(name: str) -> Floats:
            columns = [value(f"hinges.{hinge}.{name}") for hinge, _ in case.hinges]
            return np.reshape(columns, (len(columns), count)).T

        system, speed, most = wing_system(case), value("flow.speed"), value("run.max_angle")
        trim, springs = _trim(case, system, value)
        bounded = trim[:, : len(case.hinges) + 1]

        twist, plunge = value("disturbance.tip_twist"), value("disturbance.tip_plunge")
        folds = of_hinges("initial_fold")
        undisturbed = (twist == 0) & (plunge == 0) & ~folds.any(axis=1)
        nudge = undisturbed * np.minimum(NUDGE, most / 100)
        return Batch(
            terms=system.terms[None],
            inputs=system.inputs[None],
            outputs=system.outputs[None],
            group=np.zeros(count, dtype=np.intp),
            weights=system.weights(speed, of_hinges("damping")),
            edges=springs["edges"],
            slopes=springs["slopes"],
            offsets=springs["offsets"],
            trim_piece=springs["piece"].astype(np.intp),
            trim=trim,
            limits=np.stack([-most[:, None] - bounded, most[:, None] - bounded], axis=2),
            start=released_state(
                system, speed, twist + nudge, plunge + nudge * system.semichord, folds
            ),
            step=np.full(count, system.step),
            duration=value("run.duration"),
            tolerance=value("run.tolerance"),
        )

    def linear(self, case: Case, soft: Collection[str] = ()) -> Linear:
        system = wing_system(case)
        slopes = [h.soft_stiffness if name in soft else h.stiffness for name, h in case.hinges]
        damping = np.array([[hinge.damping for _, hinge in case.hinges]])
        springs = system.inputs.T * slopes @ system.outputs[: len(slopes)]

        def matrix(speed: float) -> Floats:
            weights = system.weights(np.array([speed]), damping)[0]
            return np.asarray(np.tensordot(weights, system.terms, axes=1) - springs)

        return Linear(matrix, freedoms=len(system.scale))

    def modes(self, case: Case, count: int) -> Modes:
        beam = build_beam(case)
        slopes = np.array([hinge.stiffness for _, hinge in case.hinges])
        frequencies, shapes = vacuum_modes(beam, slopes, count)
        position = np.union1d(np.linspace(0, beam.span, 101), beam.hinge_positions)
        plunge, twist = ((rows @ shapes).T for rows in beam.shapes(position))
        # Plunge is counted in root chords, so that one scale suits it and the twist.
        chord = case.wing.chords_of(case.wing.segments[0])[0]
        both = np.hstack([plunge / chord, twist])
        largest = np.take_along_axis(both, np.abs(both).argmax(axis=1)[:, None], axis=1)
        return Modes(
            frequencies / (2 * np.pi),
            position,
            {
                Output("plunge", "1", "plunge / root chord"): plunge / chord / largest,
                Output("twist", "rad", "twist"): twist / largest,
            },
            beam.hinge_positions,
        )

    def cautions(self, case: Case) -> list[str]:
        swept = {axis.parameter for axis in case.axes}

        def is_set(path: str) -> bool:
            return path in swept or value_of(case, path) != 0

        found = []
        loaded = is_set("flow.angle_of_attack") or is_set("flow.gravity")
        for name, hinge in case.hinges:
            key = f"hinges.{name}"
            if hinge.law != "freeplay" and (hinge.gap or f"{key}.gap" in swept):
                found.append(f"{key}.gap has no effect on a {hinge.law} hinge.")
            if hinge.law == "linear" and is_set(f"{key}.soft_stiffness"):
                found.append(f"{key}.soft_stiffness has no effect on a linear hinge.")
            elif hinge.soft_stiffness > hinge.stiffness:
                found.append(f"{key}.soft_stiffness is greater than its stiffness.")
            if hinge.law == "bilinear" and not loaded and not is_set(f"{key}.preload"):
                found.append(
                    f"{key} carries no static load, and without one a bilinear hinge has no "
                    "limit cycle of any size. Set flow.angle_of_attack, or a preload."
                )
        batch = self.batch(case, {}, 1)
        span = sum(segment.span for segment in case.wing.segments)
        if abs(batch.trusted_trim[0, -1]) > span * case.run.max_angle:
            found.append(
                "At the trim the tip moves by more than run.max_angle times the span, which is no "
                "small angle. Check the bending stiffness and the root spring."
            )
        return found

    def refined(self, case: Case) -> Case:
        paths = ("mesh.elements", "mesh.bending_modes", "mesh.torsion_modes")
        numbers, counts = numbers_of(case), (case.mesh.elements, *basis_size(case))
        return case.replace(
            {path: min(2 * n, numbers[path].high) for path, n in zip(paths, counts, strict=True)}
        )


def _trim(case: Case, system: WingSystem, value: _Values) -> tuple[Floats, dict[str, Floats]]:
    """The outputs at the trim, and each hinge's law as seen from there."""
    trim, loads = locked_trim(
        system, value("flow.speed"), value("flow.angle_of_attack"), value("flow.gravity")
    )
    angles = np.zeros_like(loads)
    springs = {
        "edges": np.zeros((*loads.shape, PIECES + 1)),
        "slopes": np.zeros((*loads.shape, PIECES)),
        "offsets": np.zeros((*loads.shape, PIECES)),
        "piece": np.zeros(loads.shape),
    }
    for j, (name, hinge) in enumerate(case.hinges):
        law = hinge_law(hinge.law, _within(value, f"hinges.{name}."))
        angle, piece = balance(law, loads[:, j])
        angles[:, j] = np.clip(angle, -_UNHELD, _UNHELD)
        moments = law.moments - law.slopes * angles[:, j, None]
        springs["edges"][:, j] = law.edges - angles[:, j, None]
        springs["slopes"][:, j] = law.slopes
        springs["offsets"][:, j] = moments - np.take_along_axis(moments, piece[:, None], axis=1)
        springs["piece"][:, j] = piece
    # A turn moves nothing but its own hinge and the tip's plunge.
    trim[:, : len(case.hinges)] = angles
    trim[:, -1:] += combine(angles, system.turns @ system.rows[-1:].T)
    return trim, springs


def _within(value: _Values, prefix: str) -> _Values:
    return lambda name: value(prefix + name)
