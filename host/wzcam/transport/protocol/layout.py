"""Where blocks, positions and bands lie, as the wire format orders them."""

import numpy as np
from numpy.typing import NDArray

BAND_STARTS = (0, 1, 3, 6, 10, 15, 28, 64)
"""Band b holds the positions BAND_STARTS[b] to BAND_STARTS[b + 1] - 1."""

BANDS = len(BAND_STARTS) - 1
MIN_SIZE = (16, 16)
MAX_SIZE = (2048, 1536)
MAX_SIZE_1 = (1920, 1088)  # in version 1 of each format


def is_large(width: int, height: int) -> bool:
    """Say whether a picture is past what version 1 of each format holds."""
    return width > MAX_SIZE_1[0] or height > MAX_SIZE_1[1]


def _zigzag_key(cell: int) -> tuple[int, int]:
    row, column = divmod(cell, 8)
    return row + column, row if (row + column) % 2 else column


ZIGZAG = np.array(sorted(range(64), key=_zigzag_key), np.int32)
"""For each position, 8 * row + column of its coefficient."""


def positions(first_band: int, last_band: int) -> slice:
    """Return the positions of a run of bands."""
    return slice(BAND_STARTS[first_band], BAND_STARTS[last_band + 1])


class BlockLayout:
    """The 8x8 blocks of one picture size, in wire order.

    `plane`, `row` and `column` are indexed by block number; `grids[plane][row, column]` is the
    inverse. `shapes` are the planes' true (height, width), before padding.
    """

    def __init__(self, width: int, height: int, colour: bool) -> None:
        chroma = ((height + 1) // 2, (width + 1) // 2)
        self.shapes = [(height, width), chroma, chroma] if colour else [(height, width)]
        self.grids: list[NDArray[np.int32]] = [
            np.empty((-(-h // 8), -(-w // 8)), np.int32) for h, w in self.shapes
        ]
        self.count = 0
        for pair in range(-(-height // 16)):
            luma, *others = self.grids
            for rows in (luma[2 * pair : 2 * pair + 2], *(grid[pair] for grid in others)):
                rows[...] = self.count + np.arange(rows.size).reshape(rows.shape)
                self.count += rows.size
        self.plane, self.row, self.column = np.empty((3, self.count), np.int32)
        for plane, grid in enumerate(self.grids):
            self.plane[grid] = plane
            self.row[grid], self.column[grid] = np.indices(grid.shape)

    def grey_planes(self) -> tuple[NDArray[np.uint8], ...]:
        """Return what is shown for a frame before there is any picture."""
        return tuple(np.full(shape, 128, np.uint8) for shape in self.shapes)
