"""A typical section's loads, with the flap of Theodorsen (NACA Report 496, 1935)."""

import dataclasses

import numpy as np

from sweep.aero.strips import Aerofoils, aerofoils
from sweep.arrays import PerStructure
from sweep.stacks import matrix_of, per_matrix, per_vector, repeated, vector_of


def steady_flap(c: float) -> tuple[float, float]:
    """What a unit flap deflection adds, in steady flow, to the angle of attack and to the moment
    coefficient at the quarter chord. The hinge is `c` semichords aft of mid-chord."""
    foil = section_aerofoil(1.0, -0.5, c, 1.0)
    return float(foil.slope[0, 2]), float(-foil.stiffness[1, 2] / 2)


def section_aerofoil(
    b: PerStructure, a: PerStructure, c: PerStructure | None, density: PerStructure
) -> Aerofoils:
    """The air loads on a metre of span, over plunge (up), pitch (nose-up) and flap (trailing edge
    down).

    `b` is the semichord. The elastic axis is `a`, and the flap's hinge `c`, semichords aft of
    mid-chord; None means no flap. The flap is hinged at its own leading edge, and is sealed.
    """
    stack_shape = np.shape(b)
    width, unit = repeated([1], stack_shape), repeated(np.eye(2 if c is None else 3), stack_shape)
    plunge, pitch, flap = np.split(unit, [1, 2], axis=-2)
    plain = aerofoils(per_vector(b), per_vector(a), width, density, plunge, pitch)
    if c is None:
        return plain

    sine, angle, pi = np.sqrt(1 - c * c), np.arccos(c), np.pi
    t1 = c * angle - sine * (2 + c * c) / 3
    t3 = c * sine * angle * (7 + 2 * c * c) / 4 - (1 / 8 + c * c) * angle**2
    t3 -= sine**2 * (5 * c * c + 4) / 8
    t4 = c * sine - angle
    t5 = 2 * c * sine * angle - sine**2 - angle**2
    t7 = c * sine * (7 + 2 * c * c) / 8 - (1 / 8 + c * c) * angle
    t8 = c * angle - sine * (2 * c * c + 1) / 3
    t9 = (sine**3 / 3 + a * t4) / 2
    t10 = sine + angle
    t11 = angle * (1 - 2 * c) + sine * (2 - c)
    t12 = sine * (2 + c) - angle * (2 * c + 1)
    t13 = -(t7 + (c - a) * t1) / 2

    # With plunge in semichords, and over ρb⁴, ρb³ and ρb².
    mass = [[0, 0, t1], [0, 0, 2 * t13], [t1, 2 * t13, -t3 / pi]]
    damping = [
        [0, 0, t4],
        [0, 0, t1 - t8 - (c - a) * t4 + t11 / 2],
        [0, t4 * (a - 0.5) - 2 * t9 - t1, -t4 * t11 / (2 * pi)],
    ]
    stiffness = [[0, 0, 0], [0, 0, t4 + t10], [0, 0, (t5 - t4 * t10) / pi]]
    lengths, b = vector_of([1 / b, 1, 1], stack_shape)[..., None], per_matrix(b)
    scale = per_matrix(density) * lengths * lengths.mT
    return dataclasses.replace(
        plain,
        mass=plain.mass + b**4 * scale * matrix_of(mass, stack_shape),
        damping=plain.damping + b**3 * scale * matrix_of(damping, stack_shape),
        stiffness=plain.stiffness + b**2 * scale * matrix_of(stiffness, stack_shape),
        slope=plain.slope + per_matrix(t10 / pi) * flap,
        rise=plain.rise - b * per_matrix(t11 / (2 * pi)) * flap,
        lifted=plain.lifted - b * per_matrix(t12 / (2 * pi)) * flap,
    )
