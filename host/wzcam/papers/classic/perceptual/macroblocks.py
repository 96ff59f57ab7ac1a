"""What the analyses share: edge strength, and means and neighbours on the macroblock grid."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats

Mask: TypeAlias = NDArray[np.bool_]
Luma: TypeAlias = NDArray[np.uint8] | Floats

SIZE = 16


def edge_strength(luma: Luma) -> Floats:
    """Return the sum of the magnitudes of the two Sobel gradients at each sample."""
    padded = np.pad(luma.astype(np.float32), 1, mode="edge")
    across, down = padded[:, 2:] - padded[:, :-2], padded[2:] - padded[:-2]
    horizontal = across[:-2] + 2 * across[1:-1] + across[2:]
    vertical = down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]
    return np.asarray(np.abs(horizontal) + np.abs(vertical))


def by_macroblock(values: Floats | Mask, size: int = SIZE) -> Floats:
    """Return (rows, columns, values), where `size` by `size` values cover a macroblock."""
    rows, columns = values.shape[0] // size, values.shape[1] // size
    tiles = values.reshape(rows, size, columns, size).swapaxes(1, 2)
    return tiles.astype(np.float32, order="C").reshape(rows, columns, -1)


def neighbours(grid: Floats | Mask, offsets: Iterable[tuple[int, int]]) -> Floats:
    """Stack each cell's neighbours at (y, x) `offsets` on a new first axis, with NaN outside."""
    offsets = list(offsets)
    reach = int(np.abs(offsets).max())
    rows, columns = grid.shape[:2]
    padded = np.full((rows + 2 * reach, columns + 2 * reach, *grid.shape[2:]), np.nan, np.float32)
    padded[reach:-reach, reach:-reach] = grid
    return np.stack([padded[reach + y :, reach + x :][:rows, :columns] for y, x in offsets])
