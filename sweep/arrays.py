"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]
# A number of one structure, or an array with one for each member of a stack: see `sweep.stacks`.
PerStructure = Any
