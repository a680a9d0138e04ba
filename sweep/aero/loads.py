"""Air loads as a linear system in time. Strips and rational fits both give this form."""

from dataclasses import dataclass

import numpy as np

from sweep.arrays import Complexes, Floats
from sweep.stacks import projected, vector_times


@dataclass(frozen=True)
class AirLoads:
    """The loads on coordinates q, with lag states z, at speed U and root incidence α:

    force = −mass q̈ − U damping q̇ − U² stiffness q + U lag_force z + U² α lift
    ż = U poles (U lag_of_shape q + lag_of_rate q̇ − z)

    The lags carry only the part of the normalwash that the wing's own deflection makes.
    """

    mass: Floats
    damping: Floats
    stiffness: Floats
    lift: Floats
    pitching: Floats  # the load of the aerofoil's own moment, per unit U² and moment coefficient
    lag_force: Floats
    lag_of_shape: Floats
    lag_of_rate: Floats
    poles: Floats

    @property
    def steady_stiffness(self) -> Floats:
        """The aerodynamic stiffness per unit U², with the lag states at their steady values."""
        return self.stiffness - self.lag_force @ self.lag_of_shape

    @property
    def steady_damping(self) -> Floats:
        """The aerodynamic damping per unit U, for a steady rate that changes no slope."""
        return self.damping - self.lag_force @ self.lag_of_rate

    def harmonic(self, speed: float, frequency: float) -> Complexes:
        """The matrix from q to the air's force in a motion exp(iωt), with ω = `frequency`,
        rad/s."""
        s = 1j * frequency
        lag_response = speed * self.poles / (s + speed * self.poles)
        lags = lag_response[:, None] * (speed * self.lag_of_shape + s * self.lag_of_rate)
        instantaneous = s * s * self.mass + s * speed * self.damping + speed**2 * self.stiffness
        return np.asarray(speed * self.lag_force @ lags - instantaneous)

    def projected(self, shapes: Floats) -> "AirLoads":
        """The same loads on other coordinates, whose `shapes` are columns over the present ones."""
        return AirLoads(
            mass=projected(self.mass, shapes),
            damping=projected(self.damping, shapes),
            stiffness=projected(self.stiffness, shapes),
            lift=vector_times(self.lift, shapes),
            pitching=vector_times(self.pitching, shapes),
            lag_force=shapes.mT @ self.lag_force,
            lag_of_shape=self.lag_of_shape @ shapes,
            lag_of_rate=self.lag_of_rate @ shapes,
            poles=self.poles,
        )
