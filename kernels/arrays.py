"""Names for the array and tuple types that kernels take."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
SmallInts = NDArray[np.int32]
Flags = NDArray[np.bool_]
Vector = tuple[float, float, float]
State = tuple[float, float, float, float, float, float]
