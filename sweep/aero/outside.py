"""What an outside solver of the air is told each step, and what it must answer.

All is in SI and in the launch's axes: the vehicle's own at the start (x right, y forward, z up),
which then move on steadily. In them the far air moves at `wind`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from numpy.typing import ArrayLike

from sweep.arrays import Floats


@dataclass(frozen=True)
class SurfaceMotion:
    """Where the points of each surface are at a `time`, and how they move: (point, 3) each.

    While the static shape is being found there are several at time zero. Then time rises.
    """

    time: float
    points: Mapping[str, Floats]
    velocities: Mapping[str, Floats]
    wind: Floats
    density: float
    mach: float


class AirSolver(Protocol):
    """Any object with these two members."""

    @property
    def surfaces(self) -> Mapping[str, ArrayLike]:
        """By component, its mesh as (point, 3), in that component's own axes and from its root."""

    def loads(self, motion: SurfaceMotion) -> Mapping[str, ArrayLike]:
        """By component, the force on each of those points, as (point, 3)."""
