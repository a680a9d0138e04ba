"""An outside solver's meshes, tied to a vehicle by its splines."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sweep.arrays import Floats
from sweep.errors import InputError, suggest
from sweep.models.morphing.kinematics import Frame
from sweep.models.morphing.vehicle import Vehicle

MOST_POINTS = 200_000
# A spline has a number for each point and each node, so a fine mesh goes through it in pieces.
_POINTS_AT_ONCE = 2000
# In the component's own size. A point farther than this from its root is in other units or axes.
_FARTHEST = 5


class Surfaces:
    def __init__(self, vehicle: Vehicle, meshes: Mapping[str, ArrayLike]) -> None:
        labels = [part.copy.label for part in vehicle.parts]
        if not isinstance(meshes, Mapping) or not meshes:
            raise InputError(f"solver.surfaces: is no mapping of meshes. {suggest('', labels)}")
        self._vehicle, self._tied = vehicle, dict[str, tuple[int, Floats, Floats]]()
        for label, mesh in meshes.items():
            if label not in labels:
                near = suggest(str(label), labels)
                raise InputError(f'solver.surfaces: no component is named "{label}". {near}')
            part = vehicle.parts[n := labels.index(label)]
            points = _checked(mesh, label, float(np.linalg.norm(np.ptp(part.body.nodes, axis=0))))
            pieces = np.array_split(points, -(-len(points) // _POINTS_AT_ONCE))
            shifts = np.concatenate([part.shifts(piece) for piece in pieces])
            self._tied[label] = n, part.root.place + points @ part.axes.T, shifts

    @property
    def counts(self) -> dict[str, int]:
        return {label: len(rest) for label, (_, rest, _) in self._tied.items()}

    def moved(self, moving: list[Frame], position: Floats) -> tuple[dict[str, Floats], ...]:
        """The points and their velocities, in the launch's axes."""
        points, velocities = {}, {}
        for label, (n, _, shifts) in self._tied.items():
            frame, arms = moving[n], self._arms(label, position)
            speed, spin, rates = np.split(frame.velocity, [3, 6])
            points[label] = frame.place + arms @ frame.turn.T
            velocities[label] = (speed + np.cross(spin, arms) + shifts @ rates) @ frame.turn.T
        return points, velocities

    def forces(self, moving: list[Frame], position: Floats, loads: Mapping[str, Floats]) -> Floats:
        """On each part's velocities, so that they do the same work as the `loads`."""
        parts = self._vehicle.parts
        found = np.zeros((len(parts), 6 + max(part.size for part in parts)))
        for label, (n, _, shifts) in self._tied.items():
            own, arms = loads[label] @ moving[n].turn, self._arms(label, position)
            whole = own.sum(axis=0), np.cross(arms, own).sum(axis=0), np.tensordot(own, shifts, 2)
            found[n, : 6 + parts[n].size] = np.concatenate(whole)
        return found

    def _arms(self, label: str, position: Floats) -> Floats:
        n, rest, shifts = self._tied[label]
        return np.asarray(rest + shifts @ position[self._vehicle.parts[n].modes])


def as_vectors(given: Any) -> Floats | None:
    """As (point, 3), if that is what it is."""
    try:
        array = np.asarray(given)
    except (TypeError, ValueError):
        return None
    is_table = array.dtype.kind in "fiu" and array.ndim == 2 and array.shape[1] == 3
    return array.astype(float) if is_table else None


def _checked(mesh: ArrayLike, label: str, size: float) -> Floats:
    place, points = f'solver.surfaces["{label}"]', as_vectors(mesh)
    if points is None or not 0 < len(points) <= MOST_POINTS or not np.isfinite(points).all():
        raise InputError(f"{place}: must be 1 to {MOST_POINTS:,} rows of finite x, y and z.")
    if (reach := np.linalg.norm(points, axis=1).max()) > _FARTHEST * size:
        raise InputError(
            f"{place}: reaches {reach:.3g} m from the root of a component of {size:.3g} m. Give "
            "the points in metres, in the component's own axes."
        )
    return points
