"""The laws of all hinges together: where they balance a load, and their form about that trim."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.arrays import Floats, Indices
from sweep.structure.laws import PIECES, Law, in_pieces, stiffer_pieces

_MOST_SWITCHES = 200
# A spring of this share of a hinge's stiff slope holds a hinge that nothing else does.
_FAINT_SPRING = 1e-11


@dataclass(frozen=True)
class HingeLaws:
    """The piecewise-linear laws of all hinges: the arrays of `Law`, as (variant, hinge, ...)."""

    edges: Floats
    slopes: Floats
    moments: Floats
    rest_angle: Floats

    @staticmethod
    def of(laws: list[Law], count: int) -> "HingeLaws":
        """Stack the `laws`, one for each hinge, of `count` variants."""

        def stacked(name: str, *shape: int) -> Floats:
            """The named array of every law, as (variant, hinge, *shape)."""
            whole = np.reshape([getattr(law, name) for law in laws], (len(laws), count, *shape))
            return whole.swapaxes(0, 1)

        slopes, moments = stacked("slopes", PIECES), stacked("moments", PIECES)
        return HingeLaws(stacked("edges", PIECES + 1), slopes, moments, stacked("rest_angle"))

    def take(self, rows: Indices) -> "HingeLaws":
        """The laws of the variants in `rows`."""
        return HingeLaws(*(array[rows] for array in vars(self).values()))

    @property
    def rest_pieces(self) -> Indices:
        """The piece that holds each rest angle, as (variant, hinge); on an edge, the stiffer
        one."""
        return stiffer_pieces(self.edges, self.slopes, self.rest_angle)

    def seen_from(self, angles: Floats, pieces: Indices) -> dict[str, Any]:
        """The laws measured from a trim at these `angles` and `pieces`, both (variant, hinge).

        Returns the keyword arguments of a `PiecewiseBatch` that describe its hinges: the pieces'
        edges, slopes and moment offsets, and the trim's pieces.
        """
        moments = self.moments - self.slopes * angles[..., None]
        return {
            "edges": self.edges - angles[..., None],
            "slopes": self.slopes,
            "offsets": moments - in_pieces(moments, pieces)[..., None],
            "trim_piece": pieces,
        }


def coupled_balance(
    springs: HingeLaws, loaded: Floats, flexibility: Floats
) -> tuple[Floats, Indices, Floats]:
    """Solve y = loaded + flexibility (moment(y) + k y) for the hinges' static angles y.

    `loaded` (the angles under the load) and `flexibility` are those with a spring k, its greatest
    slope, at each hinge. Returns y, its pieces, and moment(y) + k y, each as (variant, hinge).

    The search follows the load from the hinges' rest, and turns at each edge that it meets
    (Katzenelson, 1965); in a regime that diverges it runs the other way, as the hinges would. y is
    infinite where no edge stops that, and NaN where the path does not end.
    """
    stiff = springs.slopes.max(axis=2)
    angles, pieces = springs.rest_angle.copy(), springs.rest_pieces
    identity = (1 + _FAINT_SPRING) * np.eye(angles.shape[1])
    unsolved = np.arange(len(angles))

    def excess_moments(laws: HingeLaws, rows: Indices) -> Floats:
        """The hinges' moments beyond those of their stiffest springs k, moment(y) + k y, at the
        present angles of the variants in `rows`, whose `laws` these are."""
        excess = stiff[rows] - in_pieces(laws.slopes, pieces[rows])
        return np.asarray(in_pieces(laws.moments, pieces[rows]) + excess * angles[rows])

    for _ in range(_MOST_SWITCHES if angles.size else 0):
        laws, y, current_pieces = springs.take(unsolved), angles[unsolved], pieces[unsolved]
        flexibilities = flexibility[unsolved]
        residual = (
            loaded[unsolved]
            + (flexibilities @ excess_moments(laws, unsolved)[..., None])[..., 0]
            - y
        )
        jacobian = (
            identity
            - flexibilities * (stiff[unsolved] - in_pieces(laws.slopes, current_pieces))[:, None]
        )
        step = np.linalg.solve(jacobian, residual[..., None])[..., 0]
        arrives = ~np.any(_steps_to_edge(laws, current_pieces, y, step) < 1, axis=1)
        step *= np.where(arrives | (np.linalg.det(jacobian) > 0), 1, -1)[:, None]
        room = _steps_to_edge(laws, current_pieces, y, step)
        first, rows = room.argmin(axis=1), np.arange(len(y))
        angles[unsolved] = y + np.where(arrives, 1, room[rows, first])[:, None] * step
        going = ~arrives & np.isfinite(room[rows, first])
        angles[unsolved[~arrives & ~going]] = np.inf
        pieces[unsolved[going], first[going]] += np.sign(step[rows, first][going]).astype(np.intp)
        if not len(unsolved := unsolved[going]):
            break
    else:
        angles[unsolved] = np.nan
    return angles, pieces, excess_moments(springs, np.arange(len(angles)))


def _steps_to_edge(springs: HingeLaws, pieces: Indices, angles: Floats, step: Floats) -> Floats:
    """How many times its `step` each hinge can move before it leaves its piece; ∞ for no step.

    `pieces`, the present `angles`, `step` and the result are all (variant, hinge).
    """
    distance = in_pieces(springs.edges, np.where(step > 0, pieces + 1, pieces)) - angles
    return np.asarray(np.maximum(np.where(step == 0, np.inf, distance / step), 0))
