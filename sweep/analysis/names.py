"""Keep the user's axis names apart from the names of the results."""

from sweep.analysis.boundary import BOUNDARY_VARIABLES
from sweep.analysis.variables import ENGINE_MARK, members, variant_variables
from sweep.case import Case
from sweep.errors import InputError


def check_axis_names(case: Case) -> None:
    variables = (*variant_variables(case), ENGINE_MARK, *BOUNDARY_VARIABLES)
    taken = {*(variable.name for variable in variables), *members(case)}
    for axis in case.axes:
        # Each becomes a folder, and some file systems do not tell capitals from small letters.
        if axis.name.casefold() in taken:
            raise InputError(
                f"sweep.{axis.name}: the store has another use for this name. Rename the axis."
            )
        taken.add(axis.name.casefold())
