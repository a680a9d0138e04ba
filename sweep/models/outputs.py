"""The outputs of a case's hinges and of its [outputs] tables, and how far each may go."""

import numpy as np

from sweep.arrays import Floats
from sweep.case import Case, units
from sweep.models.batch import UNBOUNDED
from sweep.models.results import Output
from sweep.models.values import VariantValues
from sweep.stacks import times_vector


def hinge_outputs(case: Case) -> tuple[Output, ...]:
    """The output of the hinges' angles, followed by that of the sliders' travel if there are any.

    Sliders come last among a case's hinges, and have a dimension of their own for their unit.
    """
    turning = tuple(name for name, hinge in case.hinges if not hinge.slides)
    sliding = tuple(name for name, hinge in case.hinges if hinge.slides)
    angle = Output("hinge_angle", "rad", "hinge angle", "hinge", turning)
    travel = Output("slider_travel", "m", "travel", "slider", sliding)
    return (angle, travel) if sliding else (angle,)


def named_outputs(case: Case, size: int, noun: str) -> tuple[Output, ...]:
    """The outputs of the case's [outputs] tables.

    A case with neither hinges nor outputs reports all `size` of its coordinates or states instead;
    `noun` is the word for one of them.
    """
    if case.hinges or case.outputs:
        return tuple(Output(name, units.si_unit_of(o.unit)[0], name) for name, o in case.outputs)
    numbers = tuple(map(str, range(1, size + 1)))
    return (Output(f"{noun}_value", "1", noun, noun, numbers, physical=False),)


def output_matrix(case: Case, size: int, length: float = 1.0) -> Floats:
    """The matrix from an imported model's `size` coordinates or states to its outputs, in SI.

    The hinges' rows come first, then those of `named_outputs`. `length` is a slider's unit, in m.
    """
    rows = [h.row.values[:size] * (length if h.slides else 1) for _, h in case.hinges if h.row]
    rows += [o.row.values[:size] * units.si_unit_of(o.unit)[1] for _, o in case.outputs]
    return np.array(rows) if rows else np.eye(size)


def row_units(outputs: tuple[Output, ...]) -> list[str]:
    """The unit of each output row: an output with several members has a row for each."""
    return [output.unit for output in outputs for _ in range(output.width)]


def limits_of(outputs: tuple[Output, ...], value: VariantValues) -> Floats:
    """The largest size that each output may reach, in SI, as (variant, output row).

    It is the output's own limit if it has one, else run.max_angle for an angle, else `UNBOUNDED`.
    """
    angles = np.array(row_units(outputs)) == "rad"
    limits = np.where(angles, value("run.max_angle")[:, None], UNBOUNDED)
    for n, (name, output) in enumerate(value.case.outputs, len(value.case.hinges)):
        given = value(f"outputs.{name}.limit") * units.si_unit_of(output.unit)[1]
        limits[:, n] = np.where(np.isnan(given), limits[:, n], given)
    return limits


def scaled_to_sizes(shape: Floats, rows: Floats, sizes: Floats) -> Floats:
    """The shape, scaled so that the outputs `rows @ shape` just stay within their `sizes`.

    A shape that moves no output is left as it is.
    """
    greatest = np.abs(times_vector(rows, shape) / sizes).max(axis=-1, keepdims=True)
    return np.asarray(shape / np.where(greatest > 0, greatest, 1.0))
