"""The linear models of many variants, where they are quadratic in the speed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sweep.arrays import Floats, Indices
from sweep.models.hinges import spring_terms


@dataclass(frozen=True)
class QuadraticModels:
    """Linear models in groups that share their terms. At the speed U, variant v's state matrix is

        Σₜ weights[v, t] U^powers[t] terms[group[v], t]

    with powers from 0 to 2.
    """

    terms: Floats  # (group, term, state, state)
    group: Indices  # (variant,)
    powers: Indices  # (term,)
    weights: Floats  # (variant, term)
    band: tuple[float, float] = (0, np.inf)  # the range of ω / U in which air loads rest on data

    @staticmethod
    def of_hinges(
        terms: Floats,
        inputs: Floats,
        outputs: Floats,
        group: Indices,
        dampings: Floats,
        slopes: Floats,
    ) -> "QuadraticModels":
        """The models of a system with a damper and a spring at each hinge.

        `terms` are those of 1, U and U², and then each hinge's unit damper. `inputs` and the first
        `outputs` have a row for each hinge: the state's rate under a unit moment, and the angle.
        All three are stacks, in which `group` names each variant's member. `dampings` and the
        springs' `slopes` are (variant, hinge).
        """
        return QuadraticModels(
            np.concatenate([terms, spring_terms(inputs, outputs)], axis=1),
            group,
            np.pad([0, 1, 2], (0, 2 * slopes.shape[1])),
            np.hstack([np.ones((len(slopes), 3)), dampings, slopes]),
        )

    def matrix_of(self, variant: int) -> Callable[[float], Floats]:
        """The function that gives one variant's state matrix at a speed in m/s."""
        by_power = np.where(self.powers == np.arange(3)[:, None], self.weights[variant], 0)
        still, moving, loaded = np.tensordot(by_power, self.terms[self.group[variant]], axes=1)
        return lambda speed: still + speed * moving + speed * speed * loaded
