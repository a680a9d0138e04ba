"""The trim of a very flexible structure, and a start that obeys its equations."""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats
from sweep.errors import InputError
from sweep.models.flexible.structure import Structure

_MOST_ITERATIONS = 25
_LONGEST_TURN = 0.5  # of one correction, and of one step of the continuation
_LEAST_STEP = 1e-6
_RIGID = 1e-6  # the compliance at which the continuation starts
_MOST_FLIGHT_ANGLE = np.radians(45)


class Trim(NamedTuple):
    structure: Structure  # with a free vehicle's control and thrust set
    x: Floats
    flight: Floats  # a free vehicle's incidence, control angle and thrust


def find_trim(structure: Structure, control: int = 0, near: Trim | None = None) -> Trim:
    """The balance that the structure reaches as it goes from rigid to its own stiffness.

    A free vehicle flies straight and level, pitched by the `control` of this number.
    """
    balance = _Balance(structure, control)
    if near and (found := balance.solve(1.0, near.x, near.flight)):
        return balance.checked(found[0])
    if not (start := balance.solve(_RIGID, np.zeros(structure.size), np.zeros(3))):
        raise _no_trim(
            "the vehicle cannot fly level even when rigid. Check that its speed can lift its "
            "weight, and that flexible.trim_control has an arm in pitch"
            if structure.free
            else "its joins hold it twice over. Remove one, or make it pinned"
        )
    (trim, sign), done, step = start, 0.0, 1.0
    while done < 1:
        share = min(done + step, 1.0)
        found = balance.solve(share, trim.x, trim.flight)
        turn = structure.turn(found[0].x - trim.x) if found else np.inf
        # A change of sign is a divergence, past which lies a balance that is never reached.
        if found and turn <= _LONGEST_TURN and (found[1] == sign or turn < 1e-9 or step < 1e-3):
            (trim, sign), done, step = found, share, 2 * step
        elif (step := step / 3) < _LEAST_STEP:
            raise _no_trim(
                f"the balance is lost where the structure has {done:.1%} of its flexibility: it "
                "diverges, snaps through, or a hinge is not held. Stiffen it, or lower the loads"
            )
    return balance.checked(trim)


def _no_trim(cause: str) -> InputError:
    return InputError(f"flexible: no trim exists: {cause}.")


class _Balance:
    def __init__(self, structure: Structure, control: int) -> None:
        self._given, self._control = structure, control
        self._flies = bool(structure.free and structure.head["speed"] * structure.head["density"])
        self._columns = np.delete(np.arange(structure.size), structure.base)
        self._rows = np.append(self._columns, structure.second + 1 + np.arange(3 * self._flies))

    def solve(self, compliance: float, x: Floats, flight: Floats) -> tuple[Trim, float] | None:
        """By Newton's method. Also returns the sign of the tangent's determinant."""
        own = Structure(self._given.records)
        own.links["stiffness"][own.links["length"] > 0] /= compliance
        own.hold_hinges(1 / compliance - 1)
        x, flight, count = x.copy(), flight.copy(), len(self._columns)
        for _ in range(_MOST_ITERATIONS):
            nudges = np.diag([1e-7, 1e-7, 1.0])[: 3 * self._flies]
            beside = [self._residual(own, x, flight + nudge) for nudge in nudges]
            miss = self._residual(own, x, flight)
            tangent = own.derivative(own.point(x), 1, 0, 0)
            tangent[own.angles, own.angles] += 1e-12 * own.hinge_scales  # for one in its gap
            more = [(each - miss) / nudge.sum() for each, nudge in zip(beside, nudges, strict=True)]
            tangent = np.column_stack([tangent[np.ix_(self._rows, self._columns)], *more])
            idle = np.flatnonzero(~tangent.any(axis=1))  # the inflow in still air
            tangent[idle, idle] = 1
            scale = np.abs(tangent).max(axis=1)
            try:
                change = np.linalg.solve(tangent / scale[:, None], -miss / scale)
            except np.linalg.LinAlgError:
                return None
            turn = own.turn(change) + np.abs(change[count : count + 2]).sum()
            if not np.isfinite(change).all():
                return None
            change /= max(turn / _LONGEST_TURN, 1)
            x[self._columns] += change[:count]
            flight[: len(more)] += change[count:]
            stretch = np.abs(change[own.strains[:, 0]]).max()
            if turn + stretch <= 1e-10 * (own.turn(x) + abs(flight[0])) + 1e-13:
                self._residual(own, x, flight)
                return Trim(own, x, flight), np.linalg.slogdet(tangent / scale[:, None])[0]
        return None

    def _residual(self, own: Structure, x: Floats, flight: Floats) -> Floats:
        """Also sets a free base in x, and its control and thrust in the structure."""
        if own.free:
            pitch, speed = flight[0], own.head["speed"]
            x[own.base] = 0
            x[own.base][[1, 2, 6, 7]] = (
                *(speed * np.cos(pitch), -speed * np.sin(pitch)),
                *(np.cos(pitch / 2), np.sin(pitch / 2)),
            )
        if self._flies:
            own.controls["angle"][self._control], own.head["thrust"] = flight[1:]
        return own.residual(own.point(x))[0][self._rows]

    def checked(self, trim: Trim) -> Trim:
        if not (own := trim.structure).free:
            return trim
        if np.abs(trim.flight[:2]).max() > _MOST_FLIGHT_ANGLE:
            angles = np.degrees(trim.flight[:2])
            raise _no_trim(
                f"level flight would take {angles[0]:.0f}° of incidence and {angles[1]:.0f}° of "
                "control. Fly faster, or move the centre of mass"
            )
        point, rigid = own.point(trim.x), slice(own.second, own.second + 6)
        inertia = own.derivative(point, 0, 1, 0)[rigid, rigid]
        if np.abs(np.linalg.solve(inertia, own.residual(point)[0][rigid])).max() > 1e-6:
            raise _no_trim(
                "in level flight the vehicle would roll, yaw or slip. Make it and its steady loads "
                "symmetric"
                if self._flies
                else "without an airflow nothing holds up a free vehicle. Remove its gravity and "
                "its steady loads"
            )
        return trim


def consistent(structure: Structure, point: Floats) -> Floats:
    """Moved onto its joins by the least strain, with the accelerations, rates and join loads that
    its equations give."""
    point, held, size = point.copy(), structure.multipliers, structure.size
    x, v, a, lead = point[:-1].reshape(4, size)
    q, moving = slice(structure.second), np.arange(size) < structure.second
    softness = np.ones(structure.second)
    softness[structure.angles] = structure.hinge_scales**-0.5
    stiffness = structure.elements["stiffness"].diagonal(axis1=1, axis2=2)
    softness[structure.strains] = (stiffness * structure.elements["length"][:, None]) ** -0.5
    for _ in range(6 if len(structure.joins) else 0):
        rows = structure.derivative(point, moving, 0, 0)[held, q]
        inverse = softness[:, None] * np.linalg.pinv(rows * softness)
        x[q] -= inverse @ structure.residual(point)[0][held]
        v[q] -= inverse @ (rows @ v[q])
    first = ~moving & (np.arange(size) < held.start)
    tangent = structure.derivative(point, ~moving & ~first, first, moving)[:size]
    miss = structure.residual(point)[0][:size]
    if len(structure.joins):  # They keep the accelerations that the point has along them.
        tangent[held, q], miss[held] = rows, 0
    scale = np.abs(tangent).max(axis=1)
    change = np.linalg.solve(tangent / scale[:, None], -miss / scale)
    a[q] += change[q]
    v[first] += change[first]
    x[held] += change[held]
    lead[:] = 0
    return point
