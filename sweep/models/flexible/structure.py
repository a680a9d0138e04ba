"""One variant's compiled equations, and the meaning of its unknowns."""

import functools
import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep.arrays import Floats, Indices
from sweep.compiler import find_compiler
from sweep.models.flexible.records import HEADER, PARTS, library
from sweep.native import aligned, as_c_argument

STEADY = -1.0  # the time of a trim
BASE_STATES = 13  # a free base's velocity, spin, quaternion and place


class Structure:
    """Holds its own copy of the records, which `head` and the parts are views of.

    A point is x, v and a, a fourth part that only the march uses, and the time.
    """

    links: NDArray[Any]
    joins: NDArray[Any]
    controls: NDArray[Any]
    pieces: NDArray[Any]

    def __init__(self, records: Floats) -> None:
        self.records, at = np.array(records, float).ravel(), HEADER.itemsize // 8
        self._local = threading.local()
        self.head = self.records[:at].view(HEADER)[0]
        for name, kind in PARTS.items():
            end = at + int(self.head[name]) * kind.itemsize // 8
            setattr(self, name, self.records[at:end].view(kind))
            at = end
        self.size, self.second = int(self.head["size"]), int(self.head["second_order"])
        self.free, last = bool(self.head["free"]), self.second + int(self.head["first_order"])
        self.base = slice(self.second, self.second + BASE_STATES * self.free)
        self.inflow, self.multipliers = slice(self.base.stop, last), slice(last, self.size)
        self.elements = self.links[self.links["length"] > 0]
        self._hinges = np.flatnonzero(self.links["length"] == 0)
        self._hinges = self._hinges[np.argsort(self.links["piece"][self._hinges])]
        self.angles = self.links["coordinate"][self._hinges].astype(np.intp)
        self.strains = self.elements["coordinate"].astype(np.intp)[:, None] + np.arange(4)

    def call(self, name: str, *arguments: NDArray[Any] | float) -> None:
        getattr(library(find_compiler()), name)(*map(as_c_argument, (self.records, *arguments)))

    def new_memory(self) -> NDArray[np.uint8]:
        self.call("room", size := np.zeros(1, np.int64))
        return aligned(np.zeros(size[0] + 64, np.uint8))

    @property
    def _memory(self) -> Any:
        """Each thread has its own, since a trim may be cached and shared."""
        if not hasattr(self._local, "memory"):
            self._local.memory = self.new_memory()
        return self._local.memory

    def point(self, x: Floats, time: float = STEADY) -> Floats:
        """At rest."""
        return np.concatenate([x, np.zeros(3 * self.size), [time]])

    def residual(self, point: Floats) -> tuple[Floats, Floats]:
        """With the tip's place after it; and each link's tip, as three rows of axes and a place."""
        residual, frames = np.empty(self.size + 3), np.empty((len(self.links), 4, 3))
        self.call("residual", point, residual, frames, self._memory)
        return residual, frames

    def derivative(self, point: Floats, *factors: ArrayLike) -> Floats:
        """Of the residual and the tip's place, as x, v and a change by these factors."""
        seeds = np.concatenate(
            [np.broadcast_to(np.asarray(each), self.size) for each in factors], dtype=float
        )
        matrix = np.empty((self.size, self.size + 3))
        self.call("derivative", point, seeds, matrix, self._memory)
        return matrix.T

    def hold_hinges(self, share: float) -> None:
        """Adds to each a spring of this share of its member's stiffness."""
        self.links["holding"][self._hinges] = share * self.hinge_scales

    @property
    def hinge_scales(self) -> Floats:
        return np.asarray(self.links["stiffness"][self._hinges, 0, 0])

    def pieces_at(self, x: Floats) -> Indices:
        """Each hinge's, among those of all hinges."""
        firsts = self.links["piece"][self._hinges].astype(np.intp)
        own = zip(firsts, x[self.angles], strict=True)
        return np.array(
            [n + np.argmax(self.pieces["edge"][n:] >= angle) for n, angle in own], np.intp
        )

    @functools.cached_property
    def turns(self) -> Floats:
        """The angle by which a unit of each strain or hinge angle turns what lies outboard."""
        turns = np.ones(self.second)
        turns[self.strains] = self.elements["length"][:, None] * [0, 1, 1, 1]
        return turns

    def turn(self, change: Floats) -> Floats:
        """The size of a change of x: all its turns, added up."""
        return np.asarray(np.abs(change[..., : self.second]) @ self.turns)

    @functools.cached_property
    def path(self) -> list[int]:
        """The links from the base to the reported tip."""
        path = [int(self.head["tip"])]
        while (parent := int(self.links["parent"][path[0]])) >= 0:
            path.insert(0, parent)
        return path

    @functools.cached_property
    def gauges(self) -> Floats:
        """Over the strains: the tip's twist, and the first element's moment, tip-up."""
        elements = self.links[self.path][self.links["length"][self.path] > 0]
        rows, first = np.zeros((2, self.second)), elements[0]
        rows[0, elements["coordinate"].astype(int) + 1] = elements["length"] * elements["up"]
        rows[1, int(first["coordinate"]) + np.arange(4)] = -first["up"] * first["stiffness"][2]
        return rows

    def outputs(self, x: Floats, tip: Floats) -> Floats:
        """In the order of the model's outputs, for x and the tip's place as rows."""
        twist, moment = self.gauges @ x[:, : self.second].T
        flying = []
        if self.free:
            velocity, (w, i, j, k) = x[:, self.base][:, :3].T, x[:, self.base][:, 6:10].T
            rising = 2 * (i * k - w * j), 2 * (j * k + w * i), 1 - 2 * (i * i + j * j)
            flying = [
                np.arctan2(-velocity[2], velocity[1]),
                np.arcsin(np.clip(rising[1], -1, 1)),
                np.arctan2(-rising[0], rising[2]),
                np.linalg.norm(velocity, axis=0),
            ]
        moved = (tip - self.head["rest"]).T[::-1]
        return np.column_stack([x[:, self.angles], twist, *flying[:1], *moved, moment, *flying[1:]])
