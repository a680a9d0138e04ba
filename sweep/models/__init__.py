"""Models couple structure and air into the arrays that an engine takes."""

from sweep.models.batch import Batch, Variants
from sweep.models.flexible.batch import FlexibleBatch
from sweep.models.folding.batch import FoldingBatch
from sweep.models.interface import Linear, Model, Modes, Output
from sweep.models.morphing.batch import Deployments
from sweep.models.variants import MODELS, batches, model_of, refusing_extremes, single, stages

__all__ = [
    "MODELS",
    "Batch",
    "Deployments",
    "FlexibleBatch",
    "FoldingBatch",
    "Linear",
    "Model",
    "Modes",
    "Output",
    "Variants",
    "batches",
    "model_of",
    "refusing_extremes",
    "single",
    "stages",
]
