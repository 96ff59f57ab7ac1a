"""The 8x8 transform and the quantiser. Every product is an integer that float64 holds exactly."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from wzcam_hil.reference.planes import Samples

Indices = NDArray[np.int64]

T = np.array(
    [
        [8, 8, 8, 8, 8, 8, 8, 8],
        [12, 10, 6, 3, -3, -6, -10, -12],
        [8, 4, -4, -8, -8, -4, 4, 8],
        [10, -3, -12, -6, 6, 12, 3, -10],
        [8, -8, -8, 8, 8, -8, -8, 8],
        [6, -12, 3, 10, -10, -3, 12, -6],
        [4, -8, 8, -4, -4, 8, -8, 4],
        [3, -6, 10, -12, 12, -10, 6, -3],
    ],
    np.float64,
)

# In 256ths of a step.
DC_ROUNDING = 128
AC_ROUNDING = 92

ZIGZAG = [
    8 * row + diagonal - row
    for diagonal in range(15)
    for row in (range(8) if diagonal % 2 else reversed(range(8)))
    if 0 <= diagonal - row < 8
]
"""For each position, 8 * row + column of its coefficient."""

BANDS = [range(0, 1), range(1, 3), range(3, 6), range(6, 10), range(10, 15), range(15, 28)]
BANDS += [range(28, 64)]


def positions(first_band: int, last_band: int) -> range:
    return range(BANDS[first_band].start, BANDS[last_band].stop)


def band_of(position: int) -> int:
    return next(number for number, band in enumerate(BANDS) if position in band)


@cache
def scales(qp: int) -> Samples:
    lengths = np.sum(T**2, axis=1)
    exact: Samples = 2**19 / (2 ** ((qp % 6 - 4) / 6) * np.sqrt(np.outer(lengths, lengths)))
    return np.round(exact)


@cache
def dead_zone(qp: int) -> int:
    """Return the largest whole orthonormal coefficient whose index is 0, in row 0 and column 4."""
    step = 2 ** (19 + qp // 6) / (512 * scales(qp)[0, 4])
    return int(np.ceil((1 - AC_ROUNDING / 256) * step)) - 1


def quantise(block: Samples, qp: int) -> Indices:
    """Return a block's 64 indices, by position."""
    return quantise_coefficients(T @ (block - 128) @ T.T, qp)


def quantise_coefficients(coefficients: Samples, qp: int) -> Indices:
    rounding = np.full((8, 8), AC_ROUNDING / 256)
    rounding[0, 0] = DC_ROUNDING / 256
    steps = np.abs(coefficients) * scales(qp) / 2 ** (19 + qp // 6)
    indices: Samples = np.sign(coefficients) * np.floor(steps + rounding)
    return indices.ravel()[ZIGZAG].astype(np.int64)
