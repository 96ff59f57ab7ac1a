"""Plain NumPy twins of the kernels in block_matching.c."""

import itertools

import numpy as np

from wzcam.codec.interpolation.block_matching import MARGIN
from wzcam.codec.side_information import TAPS


def quarter_planes(picture):
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(picture, (3, 4), "edge"), (8, 8))
    planes = np.einsum("yxij,di,aj->dayx", windows, TAPS[::2], TAPS[::2], optimize=True)
    return planes.clip(0, 255).reshape(16, *picture.shape)


def _corner(blocks, row, column):
    return MARGIN + np.array([row, column]) * blocks.size - (blocks.window - blocks.size) // 2


def _with_ring(reference, blocks, row, column, vector):
    """Return a block's moved window and one more sample all round."""
    whole, phase = np.divmod(4 * _corner(blocks, row, column) + np.rint(4 * vector).astype(int), 4)
    y, x = whole.clip(1, np.array(reference.whole.shape) - blocks.window - 1)
    plane = reference.quarters[4 * phase[0] + phase[1]]
    return plane[y - 1 : y + blocks.window + 1, x - 1 : x + blocks.window + 1].astype(float)


def costs(matcher, candidates):
    found = np.empty(candidates.shape[:-1])
    for index in np.ndindex(found.shape):
        place, vector = (matcher.blocks, *index[:2]), candidates[index]
        a = _with_ring(matcher.first, *place, -matcher.position * vector)[1:-1, 1:-1]
        b = _with_ring(matcher.second, *place, (1 - matcher.position) * vector)
        rim = np.stack([a[0], a[-1], a[:, 0], a[:, -1]])
        ring = np.stack([b[0, 1:-1], b[-1, 1:-1], b[1:-1, 0], b[1:-1, -1]])
        inner, outer = np.abs(a - b[1:-1, 1:-1]).mean(), np.abs(rim - ring).mean()
        found[index] = inner + matcher.boundary * (outer - inner)
    return found


def search(matcher, down, across, length_price):
    shifts = np.array(list(itertools.product(down, across)), float)
    grid = matcher.blocks.grid(matcher.first)
    each = costs(matcher, np.broadcast_to(shifts, (*grid, *shifts.shape)))
    return shifts[((each + 1) * (1 + length_price * np.hypot(*shifts.T))).argmin(-1)]


def compensate(reference, blocks, candidates, weights):
    fade = np.hanning(2 * blocks.window + 1)[1::2]
    sums, totals = np.zeros((2, *reference.whole.shape))
    for index in np.ndindex(weights.shape):
        y, x = _corner(blocks, *index[:2])
        factors = weights[index] * np.outer(fade, fade)
        moved = _with_ring(reference, blocks, *index[:2], candidates[index])[1:-1, 1:-1]
        sums[y : y + blocks.window, x : x + blocks.window] += factors * moved
        totals[y : y + blocks.window, x : x + blocks.window] += factors
    inside = np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]
    return sums[inside] / totals[inside]
