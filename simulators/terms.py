"""The few types that a model, its frame and its cells all speak of."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
WellKind = Literal["injector", "producer"]
