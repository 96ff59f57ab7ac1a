"""Cuts the picture into regions. Noise shows in all of them; people and foliage do not."""

import numpy as np
from numpy.typing import NDArray

ACROSS = 3  # and as many down
COUNT = ACROSS**2
QUIET_QUANTILE = 0.25  # noise has to show in all but this share of the regions
CANDIDATES = np.geomspace(0.5, 80, 128)  # deviations of noise, in grey levels


def number_regions(shape: tuple[int, ...]) -> NDArray[np.int_]:
    """Return each block's region, for so many rows and columns of blocks."""
    rows, columns = np.indices(shape)
    return np.asarray(rows * ACROSS // shape[0] * ACROSS + columns * ACROSS // shape[1])


def fit(count: float, expected: NDArray[np.float64]) -> float:
    """Return the candidate under which this count is expected, or 0 if nothing was counted."""
    return float(np.interp(count, expected, CANDIDATES)) if count else 0.0
