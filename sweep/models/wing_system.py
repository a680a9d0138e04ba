"""Couple a wing's structure and its strips into one state-space system."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from sweep.aero.strips import strip_loads
from sweep.arrays import Floats
from sweep.case import Case
from sweep.case.tables import Disturbance, Flow, Hinge, Run
from sweep.structure.beam import build_beam
from sweep.structure.modes import reduce

# The lags drive the structure about a hundred times more weakly than it drives them.
_LAG_SCALE = 0.1


@dataclass(frozen=True)
class WingSystem:
    """ẋ = (terms[0] + U terms[1] + U² terms[2] + Σ cⱼ terms[3 + j]) x + Σ inputs[j] momentⱼ

    with cⱼ a hinge's damping and momentⱼ its spring's. The state is the basis's coordinates q
    times their frequencies, then q̇, then the lags. The rest describes the wing at rest, over q.
    """

    terms: Floats
    inputs: Floats
    semichord: float  # the mean
    step: float
    scale: Floats  # of q in the state
    rows: Floats  # over q: the hinge angles, the tip's twist, the tip's plunge
    stiffness: Floats
    air_stiffness: Floats  # times U²
    lift: Floats  # times U² α
    weight: Floats  # times g
    turns: Floats  # q for a unit turn about each hinge, a row for each
    steady_lags: Floats  # the lag states of a held shape q are U steady_lags q

    @property
    def outputs(self) -> Floats:
        padding = self.terms.shape[-1] - len(self.scale)
        return np.pad(self.rows / self.scale, [(0, 0), (0, padding)])

    def weights(self, speed: Floats, damping: Floats) -> Floats:
        """The factors of `terms`, a row for each variant."""
        return np.column_stack([np.ones_like(speed), speed, speed * speed, damping])


def wing_system(case: Case) -> WingSystem:
    """The system depends on the structure and the air's density alone, and is cached on those."""
    hinges = tuple(
        (name, Hinge(after_segment=hinge.after_segment, mass=hinge.mass, law="linear", stiffness=0))
        for name, hinge in case.hinges
    )
    flow = Flow(speed=0, density=case.flow.density)
    return _build(
        dataclasses.replace(
            case, hinges=hinges, flow=flow, disturbance=Disturbance(), run=Run(), axes=()
        )
    )


@functools.lru_cache(maxsize=64)
def _build(case: Case) -> WingSystem:
    beam = build_beam(case)
    basis = reduce(beam, case)
    plunge, twist = beam.plunge @ basis.shapes, beam.twist @ basis.shapes
    tip_plunge, tip_twist = (shape @ basis.shapes for shape in beam.shapes(beam.nodes[-1:]))
    air = strip_loads(beam.strips, case.flow.density, plunge, twist)

    size, hinges = len(basis.frequencies), basis.hinge_rows
    shape, rate, lag = slice(0, size), slice(size, 2 * size), slice(2 * size, None)
    lag_scale = _LAG_SCALE * np.sqrt(beam.strips.mass @ beam.strips.width)
    scale = np.concatenate([basis.frequencies, np.ones(size), np.full(len(air.poles), lag_scale)])
    mobility = np.linalg.inv(np.eye(size) + air.mass)

    terms = np.zeros((3 + len(hinges), len(scale), len(scale)))
    terms[0, shape, rate] = np.eye(size)
    terms[0, rate, shape] = -mobility @ basis.stiffness
    terms[0, rate, rate] = -mobility @ basis.damping
    terms[1, rate, rate] = -mobility @ air.damping
    terms[1, rate, lag] = mobility @ air.lag_force
    terms[1, lag, rate] = air.poles[:, None] * air.lag_of_rate
    terms[1, lag, lag] = -np.diag(air.poles)
    terms[2, rate, shape] = -mobility @ air.stiffness
    terms[2, lag, shape] = air.poles[:, None] * air.lag_of_shape
    inputs = np.zeros((len(hinges), len(scale)))
    inputs[:, rate] = hinges @ mobility.T
    terms[3:, :, rate] = -inputs[:, :, None] * hinges[:, None, :]

    return WingSystem(
        terms=terms * scale[:, None] / scale,
        inputs=inputs,
        semichord=float(beam.strips.chord @ beam.strips.width) / beam.span / 2,
        step=np.pi / basis.highest_elastic_frequency,
        scale=basis.frequencies,
        rows=np.vstack([hinges, tip_twist, tip_plunge]),
        stiffness=basis.stiffness,
        air_stiffness=air.steady_stiffness,
        lift=air.lift,
        weight=beam.weight @ basis.shapes,
        turns=basis.turns.T,
        steady_lags=lag_scale * air.lag_of_shape,
    )
