"""Read and check a case file: units, axes, and a frozen `Case`."""

from sweep.case.axes import Axis
from sweep.case.case import Case, numbers_of, value_of, variant
from sweep.case.examples import example, example_names, example_path, init
from sweep.case.files import CaseSource, load_case
from sweep.case.tables import CHORD_POWERS, Hinge, Mesh, Wing

__all__ = [
    "CHORD_POWERS",
    "Axis",
    "Case",
    "CaseSource",
    "Hinge",
    "Mesh",
    "Wing",
    "example",
    "example_names",
    "example_path",
    "init",
    "load_case",
    "numbers_of",
    "value_of",
    "variant",
]
