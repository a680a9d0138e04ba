"""What can be said of a case before it is run."""

import numpy as np
import xarray as xr

from sweep.analysis.names import check_axis_names
from sweep.analysis.variables import by_output, describe, member_coordinates, variant_variables
from sweep.analysis.vibration import modes
from sweep.case import CaseSource, load_case
from sweep.models import model_of, single
from sweep.threads import one_blas_thread

_FEWEST_CYCLES = 20


@one_blas_thread()
def check(case: CaseSource) -> xr.Dataset:
    """Read a case and form its model, without marching it.

    The result has the lowest frequencies and the trim. Its attributes give the number of
    `variants` and `states`, and a list of `warnings`.
    """
    case = load_case(case)
    check_axis_names(case)
    batch, frequency = single(case), modes(case, 3)["frequency"]
    warnings = model_of(case).cautions(case)
    trim = batch.trusted_trim[0]
    if np.isnan(trim).any():
        warnings.append(
            "At the case's own values the trim lies past run.max_angle, so that variant counts as "
            "diverged. Does lift or a preload hold each hinge open?"
        )
    if (cycles := case.run.duration * float(frequency[1])) < _FEWEST_CYCLES:
        warnings.append(
            f"run.duration holds only {cycles:.2g} cycles of the second mode, too few for a "
            "limit cycle to settle. Make it longer."
        )
    parts = {f"{output.stem}_trim": part for output, part in by_output(case, trim).items()}
    trims = [variable for variable in variant_variables(case) if variable.name in parts]
    return xr.Dataset(
        {
            "frequency": frequency,
            **{v.name: (v.dimensions, parts[v.name], v.attributes) for v in trims},
        },
        coords=member_coordinates(case),
        attrs={
            **describe(case),
            "variants": case.variants,
            "states": batch.start.shape[1],
            "warnings": warnings,
        },
    )
