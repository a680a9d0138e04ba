"""Models couple structure and air into the arrays that an engine takes."""

from sweep.models.batch import Batch
from sweep.models.interface import Linear, Model, Modes, Output
from sweep.models.variants import batches, model_of, refusing_extremes, single

__all__ = [
    "Batch",
    "Linear",
    "Model",
    "Modes",
    "Output",
    "batches",
    "model_of",
    "refusing_extremes",
    "single",
]
