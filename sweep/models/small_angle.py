"""The hinged wing of Radcliffe (2003), ch. 3, for small angles."""

import functools
from collections.abc import Callable, Collection, Mapping

import numpy as np

from sweep.aero.aerofoil import Coefficients, coefficients
from sweep.arrays import Floats
from sweep.case import Case, value_of
from sweep.models.batch import Batch
from sweep.models.interface import Linear
from sweep.models.wing import NUDGE, HingedWing
from sweep.models.wing_statics import combine, locked_trim, released_state
from sweep.models.wing_system import WingSystem, wing_system
from sweep.structure.laws import PIECES, balance, hinge_law

# Stands for the angle of a hinge that no spring holds; far past any limit, yet finite.
_UNHELD = 1e3

_Values = Callable[[str], Floats]


class SmallAngleWing(HingedWing):
    def batch(self, case: Case, values: Mapping[str, Floats], count: int) -> Batch:
        def value(path: str) -> Floats:
            return values[path] if path in values else np.full(count, value_of(case, path))

        def of_hinges(name: str) -> Floats:
            columns = [value(f"hinges.{hinge}.{name}") for hinge, _ in case.hinges]
            return np.reshape(columns, (len(columns), count)).T

        system, speed, most = wing_system(case), value("flow.speed"), value("run.max_angle")
        section = coefficients(case.flow, speed, value)
        terms, weights = system.weighted(speed, of_hinges("damping"), section.gain)
        trim, springs = _trim(case, system, section, value)
        bounded = trim[:, : len(case.hinges) + 1]

        twist, plunge = value("disturbance.tip_twist"), value("disturbance.tip_plunge")
        folds = of_hinges("initial_fold")
        undisturbed = (twist == 0) & (plunge == 0) & ~folds.any(axis=1)
        nudge = undisturbed * np.minimum(NUDGE, most / 100)
        return Batch(
            terms=terms[None],
            inputs=system.inputs[None],
            outputs=system.outputs[None],
            group=np.zeros(count, dtype=np.intp),
            weights=weights,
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
        own = functools.cache(lambda path: np.array([value_of(case, path)]))
        springs = system.inputs.T * slopes @ system.outputs[: len(slopes)]

        def matrix(speed: float) -> Floats:
            speeds = np.array([speed])
            terms, weights = system.weighted(
                speeds, damping, coefficients(case.flow, speeds, own).gain
            )
            return np.asarray(np.tensordot(weights[0], terms, axes=1) - springs)

        return Linear(matrix, freedoms=len(system.scale))

    def cautions(self, case: Case) -> list[str]:
        found = super().cautions(case)
        batch = self.batch(case, {}, 1)
        span = sum(segment.span for segment in case.wing.segments)
        if abs(batch.trusted_trim[0, -1]) > span * case.run.max_angle:
            found.append(
                "At the trim the tip moves by more than run.max_angle times the span, which is no "
                "small angle. Check the bending stiffness and the root spring."
            )
        return found


def _trim(
    case: Case, system: WingSystem, section: Coefficients, value: _Values
) -> tuple[Floats, dict[str, Floats]]:
    """The outputs at the trim, and each hinge's law as seen from there."""
    trim, loads = locked_trim(
        system, value("flow.speed"), section, value("flow.angle_of_attack"), value("flow.gravity")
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
