"""The camera's transform and quantiser, seen from the host in orthonormal units."""

from functools import cache

import numpy as np

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats
from wzcam.transport.protocol.layout import ZIGZAG

_HALF_ROWS = np.array(
    [
        [8, 8, 8, 8],
        [12, 10, 6, 3],
        [8, 4, -4, -8],
        [10, -3, -12, -6],
        [8, -8, -8, 8],
        [6, -12, 3, 10],
        [4, -8, 8, -4],
        [3, -6, 10, -12],
    ]
)
_MATRIX = np.hstack([_HALF_ROWS, _HALF_ROWS[:, ::-1] * (-1) ** np.arange(8)[:, None]])
_LENGTHS = np.linalg.norm(_MATRIX, axis=1)

BASIS: Floats = (_MATRIX / _LENGTHS[:, None]).astype(np.float32)
ROWS, COLUMNS = np.divmod(ZIGZAG, 8)
"""Each position's vertical and horizontal frequency."""

ROUNDING: Floats = np.array([128 / 256] + [92 / 256] * 63, np.float32)


@cache
def steps(qp: int) -> Floats:
    """Return each position's exact step, the rounding of the camera's multiplier included."""
    lengths = _LENGTHS[ROWS] * _LENGTHS[COLUMNS]
    scales = np.round(2**19 / (2 ** ((qp % 6 - 4) / 6) * lengths))
    return np.asarray(2 ** (19 + qp // 6) / (scales * lengths), np.float32)


STEPS: Floats = np.stack([steps(qp) for qp in range(52)], axis=1)
"""By position and qp."""


def to_pixels(coefficients: Floats, count: int) -> Floats:
    """Turn the first `count` columns of (64, columns) coefficients into (count, 8, 8) samples."""
    pixels = np.empty((count, 8, 8), np.float32)
    kernels.call(
        "wz_inverse_blocks", coefficients, coefficients.shape[1], BASIS, ZIGZAG, pixels, 0, count
    )
    return pixels


def to_coefficients(pixels: Floats) -> Floats:
    """Turn (count, 8, 8) samples into (64, count) coefficients."""
    count = len(pixels)
    out, origins = np.empty((64, count), np.float32), np.arange(0, 64 * count, 64, dtype=np.int32)
    kernels.call("wz_forward_blocks", pixels, 8, origins, BASIS, ZIGZAG, out, count, 0, count)
    return out
