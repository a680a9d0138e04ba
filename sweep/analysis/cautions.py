"""What is allowed in a case, but may not do what its author expects."""

import numpy as np

from sweep.analysis.fit_checks import fit_cautions, flown_speeds, refuse_unstable_fit
from sweep.analysis.studies.scatter import check_scatter
from sweep.case import Case
from sweep.models import model_of, refusing_extremes, single
from sweep.threads import one_blas_thread

_FEWEST_CYCLES = 20


@one_blas_thread()
def cautions(case: Case) -> list[str]:
    """Raises `InputError` for an unstable fit or a scatter too wide, which are past a warning."""
    check_scatter(case)
    trim = single(case).trusted_trim[0]
    with refusing_extremes():
        refuse_unstable_fit(case, flown_speeds(case))
        found = model_of(case).cautions(case) + fit_cautions(case)
        frequencies = model_of(case).modes(case, 8).frequencies
    if np.isnan(trim).any() and all(hinge.initial_angle is None for _, hinge in case.hinges):
        found.append(
            "At the case's own values the trim lies past run.max_angle, so that variant counts as "
            "diverged. Does lift or a preload hold each hinge open?"
        )
    swinging = frequencies if case.wing else frequencies[frequencies > 0]
    cycles = case.run.duration * float(swinging[:2][-1]) if len(swinging) else np.inf
    if case.flow.air_density and not case.deploys and cycles < _FEWEST_CYCLES:
        found.append(
            f"run.duration holds only {cycles:.2g} cycles of the second mode, too few for a "
            "limit cycle to settle. Make it longer."
        )
    required, speeds = case.studies.requirement, case.speed_axis
    if required and required.speed > (speeds.extremes[1] if speeds else case.flow.speed):
        found.append("requirement.speed is above every speed that is flown, so no margin can show.")
    return found
