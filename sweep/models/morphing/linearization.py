"""A vehicle held at its folds, as a linear structure in the air.

It is linearized about the unstrained shape. So the steady loads stiffen or soften it, but what
they bend is taken to be small.
"""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, eigh

from sweep.aero.loads import AirLoads
from sweep.aero.strips import JONES_GAINS, JONES_POLES, theodorsen
from sweep.arrays import Complexes, Floats
from sweep.case import Flow
from sweep.models.morphing.dynamics import Surroundings, outer_forces, part_mass, surroundings_of
from sweep.models.morphing.kinematics import Frame, Pose, frames
from sweep.models.morphing.vehicle import Vehicle
from sweep.structure.fictitious import loaded_modes

_STEP = 1e-6  # of the differences, in radians or in shares of the vehicle's size


@dataclass(frozen=True, eq=False)
class Coupled:
    """Over the vehicle's velocities, and without the hinges' springs: the paper's eq. 19."""

    vehicle: Vehicle
    folds: Floats
    mass: Floats
    damping: Floats
    stiffness: Floats

    def frames(self, moved: Floats, velocities: Floats) -> list[Frame]:
        count = self.vehicle.coordinates
        base = moved[count:] if self.vehicle.free else np.zeros(6)
        coordinates = moved[:count] + np.pad(self.folds, (0, count - len(self.folds)))
        return frames(self.vehicle, Pose(coordinates, base[:3], np.append(2, base[3:])), velocities)

    @functools.cached_property
    def at_rest(self) -> list[Frame]:
        return self.frames(*np.zeros((2, self.vehicle.velocities)))

    def basis(self, count: int) -> Floats:
        """A free body's motions, and the lowest modes that the vehicle has with a large fictitious
        inertia on each hinge. Those hold each hinge's turn, and so serve any of its laws."""
        hinges, rigid = self.vehicle.hinges, 6 * self.vehicle.free
        elastic = np.diag(self.stiffness)[hinges : self.vehicle.coordinates]
        if len(elastic) <= count:
            return np.eye(len(self.mass))
        loaded = self.mass.copy()
        loaded[range(hinges), range(hinges)] *= 1e3
        return loaded_modes(loaded, self.stiffness, hinges + rigid + count, 1e-3 * elastic.min())


def coupled(vehicle: Vehicle, folds: Floats, stiffer: float = 1.0) -> Coupled:
    hinges, base = np.zeros((vehicle.hinges,) * 2), np.zeros((6 * vehicle.free,) * 2)
    bodies = [part.body for part in vehicle.parts]
    stiffness = stiffer * block_diag(hinges, *(np.diag(body.squares) for body in bodies), base)
    damping = np.sqrt(stiffer) * block_diag(hinges, *(body.damping for body in bodies), base)
    found = Coupled(vehicle, folds, 0 * stiffness, damping, stiffness)
    for part, frame in zip(vehicle.parts, found.at_rest, strict=True):
        found.mass[:] += frame.jacobian.T @ part_mass(part, np.zeros(part.size)) @ frame.jacobian
    return found


@functools.lru_cache(maxsize=8)
def locked_scales(vehicle: Vehicle) -> tuple[Floats, float]:
    """The inertia that each hinge turns, and 1 / ω² of the lowest mode with all of them clamped."""
    held = coupled(dataclasses.replace(vehicle, free=False), np.zeros(vehicle.hinges))
    own = slice(vehicle.hinges, None)
    slow = eigh(held.mass[own, own], held.stiffness[own, own])[0] if held.stiffness.any() else [0]
    return np.diag(held.mass)[: vehicle.hinges], float(slow[-1])


def weight_of(held: Coupled, basis: Floats, flow: Flow) -> tuple[Floats, Floats]:
    """The force of a unit gravity, and its stiffness. A free vehicle falls, and feels neither."""
    if held.vehicle.free:
        return np.zeros(basis.shape[1]), np.zeros((basis.shape[1],) * 2)
    still = surroundings_of(dataclasses.replace(flow, gravity=1.0, density=0, altitude=None), 0)
    force = functools.partial(_forces, held, basis, still, None)
    zero = np.zeros(basis.shape[1])
    if not flow.gravity:
        return force(zero, zero)[0], np.outer(zero, zero)
    slopes = _slopes(lambda x: force(x, zero)[0], _steps(held, basis))
    return force(zero, zero)[0], -(slopes + slopes.T) / 2


def air_loads(held: Coupled, basis: Floats, flow: Flow) -> AirLoads:
    """At the flow's own direction, so that all of the steady load is in `pitching`."""
    air = surroundings_of(dataclasses.replace(flow, gravity=0.0), 1.0)
    zero, count = np.zeros(basis.shape[1]), basis.shape[1]
    steady, lags, paces = _forces(held, basis, air, None, zero, zero)

    def both(moved: Floats, rates: Floats) -> Floats:
        force, washes, _ = _forces(held, basis, air, lags, moved, rates)
        return np.append(force, washes)

    steps = _steps(held, basis)
    of_shape, of_rate = (
        _slopes(lambda x: both(x, zero), steps),
        _slopes(lambda x: both(zero, x), steps),
    )
    mass, lag_force, first = np.outer(zero, zero), np.zeros((count, lags.size)), held.vehicle.strips
    for n, (part, frame) in enumerate(zip(held.vehicle.parts, held.at_rest, strict=True)):
        if strips := part.strips:
            rows, own = frame.jacobian @ basis, lags[first[n] : first[n + 1]]
            state = air.wind @ frame.turn, air.slowness, np.zeros(part.size), frame.velocity
            changed = own + np.eye(own.size + 1, own.size).reshape(-1, *own.shape)
            forces = air.density * np.array([strips.loads(*state, z)[0] for z in changed]) @ rows
            lag_force[:, 2 * first[n] : 2 * first[n + 1]] = (forces[:-1] - forces[-1]).T
            mass += air.density * rows.T @ strips.apparent_mass @ rows
    return AirLoads(
        mass=mass,
        damping=-of_rate[:count],
        stiffness=-of_shape[:count],
        lift=zero,
        pitching=steady,
        lag_force=lag_force,
        lag_of_shape=of_shape[count:],
        lag_of_rate=of_rate[count:],
        poles=paces.ravel(),
    )


def unfitted(air: AirLoads, speed: float, frequency: float) -> Complexes:
    """`AirLoads.harmonic`, with Theodorsen's function in place of Jones's lags."""
    s, lagging = 1j * frequency, JONES_GAINS.sum()
    exact = theodorsen(frequency * JONES_POLES[0] / (speed * air.poles[::2]))
    wash = speed * air.lag_of_shape[::2] + s * air.lag_of_rate[::2]
    lifted = (air.lag_force[:, ::2] + air.lag_force[:, 1::2]) * (exact - 1 + lagging) / lagging
    prompt = s * s * air.mass + s * speed * air.damping + speed**2 * air.stiffness
    return np.asarray(speed * lifted @ wash - prompt)


def _forces(
    held: Coupled, basis: Floats, air: Surroundings, lags: Floats | None, q: Floats, rates: Floats
) -> tuple[Floats, Floats, Floats]:
    moving = held.frames(moved := basis @ q, basis @ rates)
    forces, washes, paces = outer_forces(held.vehicle, moving, moved, air, lags)
    whole = sum(force @ frame.jacobian for force, frame in zip(forces, moving, strict=True))
    return np.asarray(whole) @ basis, washes, paces


def _steps(held: Coupled, basis: Floats) -> Floats:
    """For each coordinate, one that turns the vehicle's parts by about `_STEP`."""
    inertia = sum(np.trace(part.body.inertia[0]) for part in held.vehicle.parts)
    weights = np.sqrt(np.diag(held.mass) / inertia)
    return np.asarray(_STEP / np.linalg.norm(weights[:, None] * basis, axis=0))


def _slopes(function: Callable[[Floats], Floats], steps: Floats) -> Floats:
    changes = [function(step) - function(-step) for step in np.diag(steps)]
    return np.transpose(changes) / (2 * steps)
