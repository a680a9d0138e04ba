"""What is allowed in a case, but may not do what its author expects."""

import numpy as np

from sweep.case import Case
from sweep.models import model_of, refusing_extremes, single
from sweep.threads import one_blas_thread

_FEWEST_CYCLES = 20


@one_blas_thread()
def cautions(case: Case) -> list[str]:
    trim = single(case).trusted_trim[0]
    with refusing_extremes():
        found, frequencies = (
            model_of(case).cautions(case),
            model_of(case).modes(case, 3).frequencies,
        )
    if np.isnan(trim).any() and all(hinge.initial_angle is None for _, hinge in case.hinges):
        found.append(
            "At the case's own values the trim lies past run.max_angle, so that variant counts as "
            "diverged. Does lift or a preload hold each hinge open?"
        )
    cycles = case.run.duration * float(frequencies[1])
    if case.flow.air_density and cycles < _FEWEST_CYCLES:
        found.append(
            f"run.duration holds only {cycles:.2g} cycles of the second mode, too few for a "
            "limit cycle to settle. Make it longer."
        )
    return found
