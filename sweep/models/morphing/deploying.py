"""A morphing vehicle that is flown from its folds to its locks."""

import dataclasses
import functools
from collections.abc import Collection, Mapping

import numpy as np

from sweep.arrays import Floats, Indices
from sweep.case import Case
from sweep.case.rules import check_air
from sweep.models.aeroelastic import Aeroelastic
from sweep.models.interface import Linear, Modes, Output
from sweep.models.morphing.batch import Deployments
from sweep.models.morphing.cautions import vehicle_cautions
from sweep.models.morphing.held import HeldVehicle, part_output
from sweep.models.morphing.launching import deployments, locked
from sweep.models.morphing.vehicle import morphing_of
from sweep.models.second_order import linear_of
from sweep.models.validity import Measures, Outside, Results, mach_measure
from sweep.models.values import Values

_HELD = HeldVehicle()
_GAIN_RATIO = 1.08
_MOMENTS = {"bending": "bending", "inplane": "in-plane", "torsion": "torsion"}


class DeployingVehicle:
    """Its modes and its flutter are those of the vehicle once it is locked."""

    def outputs(self, case: Case) -> tuple[Output, ...]:
        angles, *tips = _HELD.outputs(case)
        rates = Output("body_rate", "rad/s", "body's rate", "body", ("pitch", "roll", "yaw"))
        return (
            angles,
            Output("actuator_torque", "N*m", "hinge's torque", "hinge", angles.members),
            *tips,
            part_output(case, "root_force", "N", "root force"),
            *(
                part_output(case, f"root_{n}", "N*m", f"root {t} moment")
                for n, t in _MOMENTS.items()
            ),
            *[rates] * (morphing_of(case).body == "free"),
        )

    def figures(self, case: Case) -> tuple[Output, ...]:
        angles, *others = self.outputs(case)
        return (
            Output("deploy_time", "s", "time until every hinge has locked"),
            Output("lock_time", "s", "time at which the hinge locks", "hinge", angles.members),
            Output("impact_speed", "rad/s", "hinge's rate as it locks", "hinge", angles.members),
            *(
                dataclasses.replace(o, name=f"peak_{o.name}", label=f"peak {o.label}")
                for o in others
            ),
        )

    def reshapes(self, parameter: str) -> bool:
        return parameter.startswith("morphing.") and parameter != "morphing.stiffness_factor"

    def batch(self, case: Case, values: Mapping[str, Floats], count: int) -> Deployments:
        return deployments(Values(case, values, count))

    def linear(self, case: Case, soft: Collection[str] = ()) -> Linear:
        held = locked(case)
        soft = [name for name, hinge in held.hinges if name in soft and hinge.law != "linear"]
        if case.flow.sound_speed == float("inf"):
            return _HELD.linear(held, soft)
        return _following_mach(held, soft)

    def trimmed(self, case: Case) -> Linear:
        return self.linear(case)

    def measures(self, value: Values, results: Results) -> Measures:
        """A deployment has no trim, and turns through any angle."""
        return {Outside.MACH: mach_measure(value)}

    def better(self, case: Case, limit: Outside, speed: float) -> Case | None:
        return _HELD.better(case, limit, speed)

    def aeroelastic(self, case: Case) -> Aeroelastic | None:
        return _HELD.aeroelastic(locked(case)) if case.flow.sound_speed == float("inf") else None

    def modes(self, case: Case, count: int) -> Modes:
        return _HELD.modes(locked(case), count)

    def outline(self, case: Case, outputs: Floats) -> tuple[Floats, Indices]:
        return _HELD.outline(case, outputs)

    def cautions(self, case: Case) -> list[str]:
        found, model = vehicle_cautions(locked(case)), morphing_of(case)
        if model.body == "free" and any(component.table for _, component in model.components):
            found.append("A table is read at the launch's flow, however the free body then turns.")
        undamped = [
            name
            for name, own in model.components
            if own.structure == "flexible"
            and not (own.damping_ratio or (own.section and own.section.damping))
        ]
        if undamped:
            found.append(
                f"morphing.components.{undamped[0]} has no damping, so its highest modes ring for "
                "good. That slows the march and inflates the peak loads. Give a damping_ratio."
            )
        return found

    def refined(self, case: Case) -> Case:
        return _HELD.refined(case)


def _following_mach(held: Case, soft: Collection[str]) -> Linear:
    """Linearizing at every speed would take minutes. So the matrix is a cubic through four nearby
    values of Prandtl and Glauert's gain, which is exact for wings that are square to the wind."""

    def plant(node: int) -> Aeroelastic:
        speed = held.flow.sound_speed * np.sqrt(1 - _GAIN_RATIO ** (-2 * node))
        flow = dataclasses.replace(held.flow, speed=speed)
        return _HELD.aeroelastic(dataclasses.replace(held, flow=flow))

    @functools.cache
    def at(node: int) -> Linear:
        return linear_of(held, soft, plant(node), plant(0))

    def matrix(speed: float) -> Floats:
        check_air(flow := dataclasses.replace(held.flow, speed=speed), held.gust)
        gain = 1 / np.sqrt(1 - flow.corrected_mach**2)
        nodes = np.arange(4) + max(int(np.log(gain) / np.log(_GAIN_RATIO)) - 1, 0)
        shares = np.linalg.solve(np.vander(_GAIN_RATIO**nodes / gain - 1).T, [0, 0, 0, 1])
        return np.tensordot(shares, [at(n).matrix(speed) for n in nodes.tolist()], 1)

    return dataclasses.replace(at(0), matrix=matrix)
