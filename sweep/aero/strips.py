"""Unsteady strip theory: Theodorsen's loads with Jones's two lags, in incompressible flow.

With w up, θ nose-up, b the semichord and a the elastic axis aft of mid-chord in semichords, a
strip feels the lift and the nose-up moment about its elastic axis

    L = πρb² (U θ̇ − ẅ − b a θ̈) + Γ
    M = −πρb³ (U (½ − a) θ̇ + a ẅ + b (⅛ + a²) θ̈) + b (½ + a) Γ

where Γ = 2πρUb ((1 − ΣA) Q + Σ A z) is the circulatory lift, Q = U θ − ẇ + b (½ − a) θ̇ is the
wind normal to the three-quarter chord, and each lag z follows it: ż = (βU / b) (Q − z).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, orth

from sweep.arrays import Floats
from sweep.structure.beam import integrate
from sweep.structure.mesh import Strips

# Jones's fit of Wagner's function, 1 − Σ A exp(−β U t / b).
JONES_GAINS = np.array([0.165, 0.335])
JONES_POLES = np.array([0.0455, 0.3])

# A plunge field and a twist field this much alike share their lag states. The lags' loads then
# err by about its square.
_SAME_FIELD = 4e-3


@dataclass(frozen=True)
class AirLoads:
    """The loads on coordinates q, with lag states z, at speed U and root incidence α:

    force = −mass q̈ − U damping q̇ − U² stiffness q + U lag_force z + U² α lift
    ż = U poles (U lag_of_shape q + lag_of_rate q̇ − z)

    The lags carry only the part of Q that the wing's own deflection makes.
    """

    mass: Floats
    damping: Floats
    stiffness: Floats
    apparent_damping: Floats  # the part of `damping` that is not circulatory
    lift: Floats
    pitching: Floats  # times U² and the moment coefficient
    lag_force: Floats
    lag_of_shape: Floats
    lag_of_rate: Floats
    poles: Floats

    @property
    def steady_stiffness(self) -> Floats:
        """Times U², once the lags have caught up."""
        return self.stiffness - self.lag_force @ self.lag_of_shape


def strip_loads(
    strips: Strips,
    density: float,
    plunge: Floats,
    twist: Floats,
    centre: float = 0.25,
    spanning: int | None = None,
) -> AirLoads:
    """Project the strips' loads on shapes, given as a column of values at the strips for each.

    Each lag is kept as a sum of the spanwise fields that the shapes' plunge and twist span, by
    Galerkin's method. That loses nothing on a uniform wing, nor on any wing in steady flow. With
    taper the poles come out real, between those of the widest and the narrowest strip.

    Γ acts at the `centre`, a fraction of the chord. Only the first `spanning` shapes give fields.
    """
    b, a = strips.chord / 2, 2 * strips.elastic_axis - 1
    apparent = np.pi * density * b**2 * strips.width
    circulatory = 2 * np.pi * density * b * strips.width

    def rise_at(aft: Floats) -> Floats:
        """Of the point this many semichords aft of the elastic axis."""
        return plunge - (b * aft)[:, None] * twist

    quarter, middle, three_quarter = rise_at(2 * centre - 1 - a), rise_at(-a), rise_at(0.5 - a)

    # Fields orthonormal under the weight b, in which each lag's equation is diagonal.
    weight = b * strips.width / (b @ strips.width)
    root = np.sqrt(weight)[:, None]
    both = np.hstack([orth(root * part[:, :spanning], rcond=1e-10) for part in (plunge, twist)])
    fields = orth(both, rcond=_SAME_FIELD) / root
    semichords, turn = eigh(integrate(fields, weight * b, fields))
    fields = fields @ turn

    prompt = (1 - JONES_GAINS.sum()) * circulatory
    lags = (len(JONES_POLES), 1)
    return AirLoads(
        mass=integrate(middle, apparent, middle) + integrate(twist, apparent * b**2 / 8, twist),
        damping=integrate(quarter, prompt, three_quarter)
        - integrate(three_quarter, apparent, twist),
        stiffness=-integrate(quarter, prompt, twist),
        apparent_damping=-integrate(three_quarter, apparent, twist),
        lift=circulatory @ quarter,
        pitching=(2 * density * b**2 * strips.width) @ twist,
        lag_force=np.hstack([A * integrate(quarter, circulatory, fields) for A in JONES_GAINS]),
        lag_of_shape=np.tile(integrate(fields, weight, twist), lags),
        lag_of_rate=np.tile(-integrate(fields, weight, three_quarter), lags),
        poles=np.outer(JONES_POLES, 1 / semichords).ravel(),
    )
