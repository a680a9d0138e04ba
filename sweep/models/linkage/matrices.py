"""The constant matrices of a linkage, which the variants of one structure share."""

from dataclasses import dataclass

from sweep.arrays import Floats, Indices, PerStructure


@dataclass(frozen=True)
class Linkage:
    """The constant matrices of a chain of hinged bodies in the air, over its coordinates q.

    `LinkageBatch` describes the fields that it shares with this class. In a stack, each has a first
    axis over the structures.
    `links` has four blocks, each with a row over q for every body:

    - the first moment of the body's bending, with all that it carries: the weight works on it;
    - Φ, the angle of its frame;
    - A, the normal speed of its tip less that of its root, per unit rate;
    - B, the momentum along its normal that its own motion gives to itself and all beyond it.

    The factors of `terms` are 1, U, κU, κU², κU² times the camber's angle, and U² times the
    moment coefficient, where κ is the lift slope over 2π.
    """

    terms: Floats
    mass: Floats
    links: Floats
    tips: Floats
    lengths: Floats
    levers: Floats
    poles: Floats
    panel_body: Indices
    frequencies: Floats  # rad/s, of the elastic modes
    unit_shapes: Floats  # q for a unit tip twist under a torque, and a unit plunge under a force
    semichord: PerStructure
    lag_weights: Floats  # the weight of each lag's square in the size of a state
