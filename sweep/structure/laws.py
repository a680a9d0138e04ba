"""Hinge laws. Linear, bilinear and freeplay are all one piecewise-linear law."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sweep.arrays import Floats, Indices

PIECES = 3


@dataclass(frozen=True)
class Law:
    """One hinge's piecewise-linear law in many variants; each array has a row for each variant.

    Piece p holds from `edges[p]` to `edges[p + 1]`, and there the opening moment at the angle β is
    `moments[p] − slopes[p] β`. A piece that a law does not use is empty, at +∞. `rest_angle` is the
    hinge's switch angle.
    """

    edges: Floats
    slopes: Floats
    moments: Floats
    rest_angle: Floats


def hinge_law(kind: str, value: Callable[[str], Floats]) -> Law:
    """Build a linear, bilinear or freeplay law. `value(key)` gives a hinge's key in each
    variant."""
    stiff, soft = value("stiffness"), value("soft_stiffness")
    switch, preload = value("switch_angle"), value("preload")
    never = np.full_like(stiff, np.inf)
    if kind == "freeplay":
        gap = value("gap")
        inner, slopes = [switch - gap, switch + gap], [stiff, soft, stiff]
        # Continuous at both edges of the gap.
        shifts = [(soft - stiff) * gap, 0 * gap, (stiff - soft) * gap]
    else:
        inner = [switch, never] if kind == "bilinear" else [never, never]
        slopes = [soft if kind == "bilinear" else stiff, stiff, stiff]
        shifts = [np.zeros_like(stiff)] * PIECES
    slope = np.stack(slopes, axis=1)
    moments = preload[:, None] + slope * switch[:, None] + np.stack(shifts, axis=1)
    return Law(np.stack([-never, *inner, never], axis=1), slope, moments, switch)


def balance(law: Law, load: Floats) -> tuple[Floats, Indices]:
    """The angle at which the hinge holds an opening `load` in each variant, and that angle's piece.

    On an edge the stiffer piece wins. Where no angle holds the load, the angle is ±∞. Where a piece
    without stiffness holds it at any angle, the angle is the one nearest to the switch angle.
    """
    rows = np.arange(len(load))
    piece = np.zeros(len(load), dtype=np.intp)
    for upper in range(1, PIECES):
        edge = law.edges[:, upper]
        used = np.isfinite(edge)
        excess = load + law.moments[:, upper] - law.slopes[:, upper] * np.where(used, edge, 0)
        tie = (edge <= law.rest_angle) & (
            (edge < law.rest_angle) | (law.slopes[:, upper] >= law.slopes[rows, piece])
        )
        piece[used & ((excess > 0) | ((excess == 0) & tie))] = upper
    net, slope = load + law.moments[rows, piece], law.slopes[rows, piece]
    free = np.where(net == 0, law.rest_angle, np.copysign(np.inf, net))
    angle = np.divide(net, slope, out=free, where=slope > 0)
    return np.clip(angle, law.edges[rows, piece], law.edges[rows, piece + 1]), piece


def in_pieces(table: Floats, pieces: Indices) -> Floats:
    """Each hinge's entry in its piece, from a `table` whose last axis runs over the pieces."""
    return np.take_along_axis(table, pieces[..., None], axis=-1)[..., 0]


def stiffer_pieces(edges: Floats, slopes: Floats, angles: Floats) -> Indices:
    """The piece that holds each hinge's angle; on an edge, the stiffer one."""
    below = np.sum(edges[..., 1:] < angles[..., None], axis=-1)
    above = np.sum(edges[..., 1:] <= angles[..., None], axis=-1)
    return np.asarray(np.where(in_pieces(slopes, above) >= in_pieces(slopes, below), above, below))
