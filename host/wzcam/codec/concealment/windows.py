"""Squares of samples around blocks, in place or moved."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats, Numbers
from wzcam.codec.scene import Scene
from wzcam.codec.side_information import TAPS

LONGEST_VECTOR = 20  # with a border and the filter's taps, it stays within the picture's margin


def cells(scene: Scene, blocks: Numbers, border: int = 0) -> NDArray[np.intp]:
    """Return where each block's samples, and a border around them, lie in the flattened picture."""
    steps = np.arange(-border, 8 + border)
    offsets = steps[:, None] * scene.picture.stride + steps
    return np.asarray(scene.picture.origins[blocks, None, None] + offsets, np.intp)


def mask(scene: Scene, blocks: Numbers) -> NDArray[np.bool_]:
    """Return which samples of the flattened picture belong to the blocks."""
    inside = np.zeros(scene.picture.samples.size, bool)
    inside[cells(scene, blocks)] = True
    return inside


def others(scene: Scene, blocks: Numbers) -> Numbers:
    return np.delete(np.arange(scene.outside, dtype=np.int32), blocks)


def moved(scene: Scene, blocks: Numbers, vectors: Floats, border: int = 0) -> Floats:
    """Return the squares as the frame before shows them, (y, x) `vectors` away."""
    size = 8 + 2 * border
    whole, phase = np.divmod(np.rint(8 * vectors.clip(-LONGEST_VECTOR, LONGEST_VECTOR)), 8)
    corners = np.stack(np.divmod(scene.picture.origins[blocks], scene.picture.stride), 1)
    top, left = (corners + whole.astype(np.intp) - border - 3).T
    wide = sliding_window_view(scene.older_samples, (size + 7, size + 7))[top, left]
    # A filter's matrix for each phase, so that a block takes two small products.
    filters = np.zeros((8, size, size + 7), np.float32)
    for row in range(size):
        filters[:, row, row : row + 8] = TAPS
    down, across = filters[phase.astype(np.intp).T]
    return np.asarray(down @ wide @ across.transpose(0, 2, 1))
