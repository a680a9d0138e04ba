"""One hinge's law over angles of any size, with its table, its end stops and its latch."""

from dataclasses import dataclass

import numpy as np

from sweep.arrays import Floats
from sweep.case import Hinge
from sweep.structure.laws import hinge_law


@dataclass(frozen=True)
class Pieces:
    """Piece p holds from `edges[p]` to `edges[p + 1]`. There the opening moment is
    `moments[p] − slopes[p] β − dampings[p] β̇`. One more piece, the last, is the latched hinge."""

    edges: Floats
    slopes: Floats
    moments: Floats
    dampings: Floats

    def padded(self, count: int) -> "Pieces":
        """With `count` pieces before the latched one. Those that are added lie at +∞."""
        more = count + 1 - len(self.edges)
        rest = (
            np.insert(a, -1, np.zeros(more)) for a in (self.slopes, self.moments, self.dampings)
        )
        return Pieces(np.append(self.edges, np.full(more, np.inf)), *rest)


def pieces_of(hinge: Hinge) -> Pieces:
    edges, slopes, moments = _spring(hinge)
    dampings = np.full(len(slopes), hinge.damping)
    for stop, side in [(hinge.lower_stop, -1), (hinge.upper_stop, 1)]:
        if stop is None or hinge.stop_stiffness is None:
            continue
        finer = np.union1d(edges, [stop])
        within = np.searchsorted(edges, finer[:-1], side="right") - 1
        beyond = finer[1:] <= stop if side < 0 else finer[:-1] >= stop
        edges, slopes = finer, slopes[within] + beyond * hinge.stop_stiffness
        moments = moments[within] + beyond * hinge.stop_stiffness * stop
        dampings = dampings[within] + beyond * hinge.stop_damping
    latch, slope = hinge.latch or 0.0, hinge.latch_stiffness or hinge.stiffness
    piece = np.searchsorted(edges, latch, side="right") - 1
    moment = moments[piece] + (slope - slopes[piece]) * latch  # It latches without a jolt.
    return Pieces(
        edges,
        np.append(slopes, slope),
        np.append(moments, moment),
        np.append(dampings, hinge.damping),
    )


def stiff_slope(hinge: Hinge) -> float:
    """For a table, the greater of its slopes beside the switch angle."""
    if hinge.table is None:
        return hinge.stiffness
    edges, slopes, _ = _spring(hinge)
    return float(
        slopes[(edges[:-1] <= hinge.switch_angle) & (edges[1:] >= hinge.switch_angle)].max()
    )


def open_angle(hinge: Hinge) -> float:
    """Where a deploying hinge arrives."""
    if hinge.latch is not None:
        return hinge.latch
    return min(hinge.switch_angle, np.inf if hinge.upper_stop is None else hinge.upper_stop)


def _spring(hinge: Hinge) -> tuple[Floats, Floats, Floats]:
    if hinge.table is not None:
        angles, torques = np.array(hinge.table).T
        slopes = np.diff(torques) / np.diff(angles)
        moments = hinge.preload - torques[:-1] + slopes * angles[:-1]
        return np.array([-np.inf, *angles[1:-1], np.inf]), slopes, moments
    law = hinge_law(hinge.law, lambda name: np.array([getattr(hinge, name) or 0.0]))
    used = law.edges[0, :-1] < law.edges[0, 1:]
    return np.append(law.edges[0, :-1][used], np.inf), law.slopes[0, used], law.moments[0, used]
