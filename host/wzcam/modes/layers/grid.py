"""A picture's blocks and their coefficients. Blocks count by plane, then row, then column."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats
from wzcam.codec.transform import BASIS
from wzcam.media.video.convert import to_bytes
from wzcam.transport.protocol.layout import ZIGZAG, BlockLayout
from wzcam.transport.protocol.types import Planes

_MATRIX: Floats = np.kron(BASIS, BASIS)[ZIGZAG].astype(np.float32)
_GOLDEN = 0x9E3779B1


def forward(plane: Floats) -> Floats:
    """Return the (position, block) coefficients of a plane of whole blocks."""
    rows, columns = (side // 8 for side in plane.shape)
    return _MATRIX @ plane.reshape(rows, 8, columns, 8).transpose(1, 3, 0, 2).reshape(64, -1)


def inverse(coefficients: Floats, shape: tuple[int, ...]) -> Floats:
    blocks = (_MATRIX.T @ coefficients).reshape(8, 8, shape[0] // 8, shape[1] // 8)
    return blocks.transpose(2, 0, 3, 1).reshape(shape)


def padded(plane: NDArray[Any], multiple: int) -> NDArray[Any]:
    """Repeat the edge, as the camera does."""
    widths = [(0, -side % multiple) for side in plane.shape]
    return np.pad(plane, widths, mode="edge") if any(width for _, width in widths) else plane


class Grid:
    """`order` lists the blocks by their place in the stream."""

    def __init__(self, width: int, height: int, colour: bool) -> None:
        layout = BlockLayout(width, height, colour)
        self.shapes, self.count = layout.shapes, layout.count
        self.columns = -(-self.count // kernels.TILE) * kernels.TILE
        self._sizes = [grid.shape for grid in layout.grids]
        self.starts = np.cumsum([0, *(grid.size for grid in layout.grids)])
        self.order = self._scattered()

    def join(self, by_plane: Sequence[Floats]) -> Floats:
        """Join each plane's coefficients, with spare columns as the kernels need them."""
        return np.hstack([*by_plane, np.zeros((64, self.columns - self.count), np.float32)])

    def coefficients(self, planes: Sequence[NDArray[Any]]) -> Floats:
        return self.join([forward(padded(plane, 8).astype(np.float32) - 128) for plane in planes])

    def picture(self, coefficients: Floats) -> Planes:
        planes = []
        for plane, (rows, columns) in enumerate(self._sizes):
            own = coefficients[:, self.starts[plane] : self.starts[plane + 1]]
            height, width = self.shapes[plane]
            planes.append(to_bytes(inverse(own, (8 * rows, 8 * columns))[:height, :width] + 128))
        return tuple(planes)

    def _scattered(self) -> NDArray[np.intp]:
        luma, *chroma = (
            start + np.arange(rows * columns).reshape(rows, columns)
            for start, (rows, columns) in zip(self.starts, self._sizes, strict=False)
        )
        below = np.hstack(chroma) if chroma else luma[:0]
        row_bits = (len(luma) + len(below) - 1).bit_length()
        column_bits = (below.shape[1] - 1).bit_length()
        sheet = np.full((1 << row_bits, 1 << column_bits), -1)
        sheet[: len(luma), : luma.shape[1]] = luma
        sheet[len(luma) : len(luma) + len(below), : below.shape[1]] = below
        stride = _GOLDEN >> (32 - row_bits - column_bits) | 1
        visited = sheet.ravel()[np.arange(sheet.size) * stride % sheet.size]
        return np.asarray(visited[visited >= 0], np.intp)


@lru_cache(maxsize=8)
def grid_of(width: int, height: int, colour: bool, halved: bool = False) -> Grid:
    return Grid(-(-width // 2), -(-height // 2), colour) if halved else Grid(width, height, colour)
