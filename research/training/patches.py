"""Cuts square patches of blocks out of a slice, for the convolutional networks to learn from."""

import numpy as np

from wzcam.codec.arrays import Numbers
from wzcam.transport.protocol.layout import BlockLayout


def cut(
    layout: BlockLayout,
    numbers: Numbers,
    cells: np.ndarray,
    side: int,
    share: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return (patches, rows, columns, channels) from (blocks, rows, columns, channels) cells.

    A patch is `side` blocks each way, with zeros for those not in `numbers`. There are about
    enough to hold `share` of the blocks.
    """
    chosen = numbers[rng.random(len(numbers)) < share / side**2]
    size = side * cells.shape[1]
    patches = np.empty((len(chosen), size, size, cells.shape[-1]), np.float16)
    if not len(chosen):
        return patches
    whole = np.zeros((layout.count + 1, *cells.shape[1:]), np.float16)
    whole[numbers] = cells
    for patch, block in zip(patches, chosen, strict=True):
        grid = layout.grids[layout.plane[block]]
        short = np.maximum(side - np.array(grid.shape), 0)
        grid = np.pad(grid, [(0, each) for each in short], constant_values=layout.count)
        centre = np.array([layout.row[block], layout.column[block]])
        top, left = (centre - rng.integers(1, side - 1, 2)).clip(0, np.array(grid.shape) - side)
        blocks = whole[grid[top : top + side, left : left + side]]
        patch[...] = blocks.swapaxes(1, 2).reshape(patch.shape)
    return patches
