"""Read and check a case file: units, axes, and a frozen `Case`."""

from sweep.case.air_tables import Aerofoil, Flow, Gust, Turbulence
from sweep.case.axes import Axis
from sweep.case.case import Case, large_angle_key, numbers_of, value_of, variant
from sweep.case.examples import example, example_names, example_path, init
from sweep.case.files import CaseSource, load_case
from sweep.case.model_tables import Fit, Lattice, Modal
from sweep.case.tables import CHORD_POWERS, Hinge, Mesh, Wing

__all__ = [
    "CHORD_POWERS",
    "Aerofoil",
    "Axis",
    "Case",
    "CaseSource",
    "Fit",
    "Flow",
    "Gust",
    "Hinge",
    "Lattice",
    "Mesh",
    "Modal",
    "Turbulence",
    "Wing",
    "example",
    "example_names",
    "example_path",
    "init",
    "large_angle_key",
    "load_case",
    "numbers_of",
    "value_of",
    "variant",
]
