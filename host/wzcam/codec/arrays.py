"""Names for the array types that the decoder passes around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.int16]
Numbers: TypeAlias = NDArray[np.int32]
