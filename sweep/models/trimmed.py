"""The linear motion about the trim that a model's hinges really have."""

import dataclasses

import numpy as np

from sweep.arrays import Floats
from sweep.case import Case, Hinge
from sweep.errors import InputError
from sweep.models.batch import Batch
from sweep.models.folding.batch import FoldingBatch
from sweep.models.folding.equations import FoldingEquations
from sweep.models.folding.statics import Trim, linearized
from sweep.models.interface import Linear, Model


def has_one_slope(hinge: Hinge) -> bool:
    """Whether the hinge is the same spring at every angle."""
    return hinge.law == "linear" and not (
        hinge.cubic_stiffness or hinge.stop_stiffness or hinge.latch is not None
    )


def no_trim(speed: float) -> InputError:
    return InputError(f"At {speed:.5g} m/s it has no trim within run.max_angle.")


def about_batch_trim(model: Model, case: Case) -> Linear:
    """`Model.trimmed`, for a model whose batches hold their matrices and their trims."""

    def matrix(speed: float) -> Floats:
        batch = model.batch(case, {"flow.speed": np.array([speed])}, 1)
        if np.isnan(batch.trusted_trim).any():
            raise no_trim(speed)
        if isinstance(batch, Batch):
            return batch.regime(0, batch.trim_piece[0])[0]
        assert isinstance(batch, FoldingBatch)
        equations, state = FoldingEquations(batch, 0), batch.trim_state[0]
        mode = equations.calm_mode(state[: equations.size], batch.trim_piece[0])
        return linearized(equations, Trim(state, mode))[0]

    return dataclasses.replace(model.linear(case), matrix=matrix)
