"""H.264's 4x4 integer transform, as bands: one row of blocks for each zigzag position."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats
from wzcam.transport.protocol.types import Planes

MACROBLOCK = 16
ZIGZAG = np.array([0, 1, 4, 8, 5, 2, 3, 6, 9, 12, 13, 10, 7, 11, 14, 15])
_CORE = np.array([[1, 1, 1, 1], [2, 1, -1, -2], [1, -1, -1, 1], [1, -2, 2, -1]], np.float32)
_FORWARD = np.kron(_CORE, _CORE)[ZIGZAG]
GAINS: Floats = np.linalg.norm(_FORWARD, axis=1)
"""How much larger each band's coefficients are than orthonormal ones."""
_INVERSE = _FORWARD.T / GAINS**2

Sample = TypeVar("Sample", np.uint8, np.float32)


def macroblocks(width: int, height: int) -> tuple[int, int]:
    """Return their rows and columns."""
    return -(-height // MACROBLOCK), -(-width // MACROBLOCK)


def padded(planes: Planes) -> Planes:
    """Repeat the last row and column, up to whole macroblocks."""
    sides = MACROBLOCK, MACROBLOCK // 2, MACROBLOCK // 2
    return tuple(
        np.pad(plane, [(0, -length % side) for length in plane.shape], "edge")
        for plane, side in zip(planes, sides, strict=False)
    )


def cropped(planes: Planes, shapes: Sequence[tuple[int, int]]) -> Planes:
    """Undo `padded`, in a copy."""
    pairs = zip(planes, shapes, strict=True)
    return tuple(plane[:rows, :columns].copy() for plane, (rows, columns) in pairs)


def to_bands(plane: NDArray[Sample]) -> Floats:
    """Return (16, blocks in raster order). For 8-bit samples they are exact integers."""
    rows, columns = plane.shape
    blocks = plane.reshape(rows // 4, 4, columns // 4, 4).transpose(1, 3, 0, 2).reshape(16, -1)
    return np.asarray(_FORWARD @ blocks, np.float32)


def to_plane(bands: Floats, shape: tuple[int, ...]) -> Floats:
    blocks = (_INVERSE @ bands).reshape(4, 4, shape[0] // 4, shape[1] // 4)
    return np.asarray(blocks.transpose(2, 0, 3, 1).reshape(shape), np.float32)
