"""What can be said of a case before it is run."""

import xarray as xr

from sweep.analysis.cautions import cautions
from sweep.analysis.fitting import fit
from sweep.analysis.names import check_names
from sweep.analysis.variables import by_output, describe, member_coordinates, variant_variables
from sweep.analysis.vibration import modes
from sweep.case import CaseSource, load_case
from sweep.models import model_of, single
from sweep.threads import one_blas_thread


@one_blas_thread()
def check(case: CaseSource) -> xr.Dataset:
    """Read a case and form its model, without marching it.

    The result has the lowest frequencies and the trim. Its attributes give the number of
    `variants` and `states`, and a list of `warnings`; and those of `fit`, if it has one.
    """
    case = load_case(case)
    check_names(case)
    batch, frequency = single(case), modes(case, 3)["frequency"]
    trim = batch.trusted_trim[0]
    parts = {
        f"{output.stem}_trim": part
        for output, part in by_output(model_of(case).outputs(case), trim).items()
    }
    trims = [
        variable
        for variable in variant_variables(case)
        if variable.name in parts and not case.deploys
    ]
    fitted = fit(case).attrs if case.tabulated else {}
    return xr.Dataset(
        {
            "frequency": frequency,
            **{v.name: (v.dimensions, parts[v.name], v.attributes) for v in trims},
        },
        coords=member_coordinates(case),
        attrs={
            **describe(case),
            "variants": case.variants,
            "states": batch.order,
            **{name: fitted[name] for name in ("rms_error", "lag_roots") if fitted},
            "warnings": cautions(case),
        },
    )
