"""The wing as a bending-torsion beam, for small angles.

Plunge w is positive up and twist θ nose-up, so a point x aft of the elastic axis rises by
w − x θ. A hinge angle is positive tip-up.

The coordinates are strains and joint angles, not nodal displacements: each element has a
quadratic curvature and a quadratic rate of twist, and each hinge has its angle. Segments then
join without constraints, and a very stiff hinge or a very short element costs no accuracy.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from sweep.arrays import Floats, PerStructure
from sweep.case import Case
from sweep.case.wing.tables import Wing
from sweep.stacks import beside, padded, vector_of, vector_times
from sweep.structure.mesh import Strips, mesh_wing, segment_tips

MASS_KEYS = ("mass", "static_moment", "inertia")  # of a section and of a hinge alike
_STRAINS = 3  # Legendre polynomials in each element
_INTEGRALS = [legendre.legint(np.eye(_STRAINS), m=times, lbnd=-1) for times in range(3)]


@dataclass(frozen=True)
class Beam:
    """A wing's finite-element matrices. Coordinates run: bending, torsion, then hinge angles.

    `stiffness` leaves out the hinges' springs. `weight` is the load of a unit gravity. `plunge` and
    `twist` are the `shapes` at the strips. Positions are in m from the root. The beam of a stacked
    case is a stack: each array has a first axis over the structures.
    """

    nodes: Floats
    strips: Strips
    hinge_positions: Floats
    has_root_spring: bool
    mass: Floats
    stiffness: Floats
    weight: Floats
    plunge: Floats
    twist: Floats

    @property
    def span(self) -> PerStructure:
        """The distance from the root to the tip, m."""
        return self.nodes[..., -1][()]

    @property
    def semichord(self) -> PerStructure:
        """The mean semichord along the span, m."""
        return np.vecdot(self.strips.chord, self.strips.width) / self.span / 2

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return int(self.mass.shape[-1])

    @property
    def bending(self) -> slice:
        """The slice of the bending coordinates; the first is the root's angle if it has a
        spring."""
        root_angles = 1 if self.has_root_spring else 0
        return slice(0, root_angles + _STRAINS * (self.nodes.shape[-1] - 1))

    @property
    def torsion(self) -> slice:
        """The slice of the torsion coordinates."""
        return slice(self.bending.stop, self.size - self.hinge_positions.shape[-1])

    @property
    def folds(self) -> slice:
        """The slice of the coordinates that are the hinge angles."""
        return slice(self.torsion.stop, self.size)

    def shapes(self, at: Floats) -> tuple[Floats, Floats]:
        """The plunge and the twist per unit of each coordinate at the spanwise positions `at`, each
        as (position, coordinate)."""
        return _shapes(self.nodes, self.hinge_positions, self.has_root_spring, at)

    def bending_slopes(self, at: Floats) -> Floats:
        """The spanwise slope of the plunge per unit of each coordinate at the positions `at`, as
        (position, coordinate). The hinge angles' columns are left zero."""
        root = np.ones((*at.shape, 1 if self.has_root_spring else 0))
        slopes = beside(root, _integrated_strains(self.nodes, at, times=1))
        return padded(slopes, 0, self.size - slopes.shape[-1])


def build_beam(case: Case) -> Beam:
    """Mesh the case's wing and assemble its matrices, with the hinges' point masses."""
    wing, hinges = case.table(Wing), [hinge for _, hinge in case.hinges]
    nodes, strips = mesh_wing(wing, case.mesh.elements)
    joints = padded(segment_tips(wing), 1, 0)
    positions = np.take(joints, np.array([hinge.after_segment for hinge in hinges], np.intp), -1)
    has_root_spring = wing.root_stiffness is not None

    # The strips, and then the hinges' point masses.
    plunge, twist = _shapes(nodes, positions, has_root_spring, beside(strips.position, positions))
    masses, moments, inertias = point_masses(strips, case)
    mass = mass_matrix(plunge, twist, masses, moments, inertias)
    weight = vector_times(moments, twist) - vector_times(masses, plunge)

    strain = _integrated_strains(nodes, strips.position, times=0)
    stiffness = np.zeros_like(mass)
    if has_root_spring:
        stiffness[..., 0, 0] = wing.root_stiffness
    root_angles, (count, size) = 1 if has_root_spring else 0, strain.shape[-2:]
    for n, rigidity in enumerate([strips.bending_stiffness, strips.torsional_stiffness]):
        block = slice(root_angles + n * size, root_angles + (n + 1) * size)
        stiffness[..., block, block] = integrate(strain, strips.width * rigidity, strain)
    fields = plunge[..., :count, :], twist[..., :count, :]
    return Beam(nodes, strips, positions, has_root_spring, mass, stiffness, weight, *fields)


def point_masses(strips: Strips, case: Case) -> list[Floats]:
    """The masses, the static moments and the inertias of the strips and then of the hinges."""
    stack_shape = strips.width.shape[:-1]
    return [
        beside(
            strips.width * getattr(strips, name),
            vector_of([getattr(hinge, name) for _, hinge in case.hinges], stack_shape),
        )
        for name in MASS_KEYS
    ]


def mass_matrix(
    plunge: Floats, twist: Floats, masses: Floats, moments: Floats, inertias: Floats
) -> Floats:
    """The mass matrix of points with these masses, static moments and inertias.

    `plunge` and `twist` are the coordinates' shapes, as (point, coordinate).
    """
    momentum = masses[..., None] * plunge - moments[..., None] * twist
    spin = inertias[..., None] * twist - moments[..., None] * plunge
    return plunge.mT @ momentum + twist.mT @ spin


def integrate(left: Floats, weights: Floats, right: Floats) -> Floats:
    """The quadrature Σ weight · leftᵀ right, over the points that are the rows of both."""
    return (left * weights[..., None]).mT @ right


def _shapes(
    nodes: Floats, hinges: Floats, has_root_spring: bool, at: Floats
) -> tuple[Floats, Floats]:
    """The plunge and the twist per unit of each coordinate, each as (position, coordinate).

    `nodes`, `hinges` and `at` are spanwise positions.
    """
    root = at[..., None][..., : 1 if has_root_spring else 0]
    bending = beside(root, _integrated_strains(nodes, at, times=2))
    torsion = _integrated_strains(nodes, at, times=1)
    folds = np.maximum(at[..., None] - hinges[..., None, :], 0)
    plunge = beside(bending, np.zeros_like(torsion), folds)
    return plunge, padded(torsion, bending.shape[-1], folds.shape[-1])


def _integrated_strains(nodes: Floats, at: Floats, times: int) -> Floats:
    """Each element's strain polynomials, integrated `times` times (0 to 2) from the root to the
    spanwise positions `at`, as (position, element × polynomial).

    `nodes` are the spanwise positions of the elements' ends.
    """
    half, at = np.diff(nodes)[..., None, :] / 2, at[..., None]
    local = (at - nodes[..., None, :-1]) / half - 1
    within = np.clip(local, -1, 1)
    factor = np.where(np.abs(local) < 1, 1.0, 0.0) if times == 0 else half**times
    values = [factor * legendre.legval(within, series) for series in _INTEGRALS[times].T]
    if times == 2:  # Outboard of its element, only the mean curvature leaves a slope behind.
        values[0] += 2 * half * np.maximum(at - nodes[..., None, 1:], 0)
    return np.stack(values, axis=-1).reshape(*local.shape[:-1], _STRAINS * local.shape[-1])
