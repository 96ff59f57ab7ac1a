"""The eight quantisation matrices, and a band's bins."""

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats
from wzcam.papers.classic.transform import ZIGZAG

# Bit planes of each coefficient, row by row: the papers give 2 to these powers, as levels.
_MATRICES = (
    "4300 3000 0000 0000",
    "5300 3000 0000 0000",
    "5320 3200 2000 0000",
    "5432 4320 3200 2000",
    "5432 4322 3220 2200",
    "6433 4332 3322 3220",
    "6543 5432 4322 3220",
    "7654 6543 5432 4320",
)
DC_RANGE = 4096
LARGEST_AC = 36 * 255 // 2

Symbols = NDArray[np.uint8]


def bit_planes(qi: int) -> list[int]:
    """Return how many each band has, in zigzag order. A band with none is not sent."""
    digits = _MATRICES[qi - 1].replace(" ", "")
    return [int(digits[cell]) for cell in ZIGZAG]


def bin_edges(band: int, planes: int, largest: int) -> Floats:
    """Return the 2^planes + 1 edges, which lie half-way between integers.

    DC bins are uniform. AC bins span -largest..largest with a double one at zero, so that small
    values of either sign agree; that leaves the last symbol with an empty bin.
    """
    levels = 1 << planes
    if band == 0:
        return np.arange(levels + 1, dtype=np.float32) * (DC_RANGE >> planes) - np.float32(0.5)
    lowest = -(-2 * largest * np.arange(1, levels // 2) // (levels - 1))
    upper = np.append(np.maximum(lowest, 1), largest + 1) - 0.5
    return np.concatenate([-upper[::-1], upper, upper[-1:]]).astype(np.float32)


def quantise(coefficients: Floats, edges: Floats) -> Symbols:
    return (np.searchsorted(edges, coefficients) - 1).astype(np.uint8)
