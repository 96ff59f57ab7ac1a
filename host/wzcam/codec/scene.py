"""Everything that the decoder remembers of a camera's scene from frame to frame."""

import numpy as np

from wzcam.codec.arrays import Floats, Numbers
from wzcam.codec.picture import Picture
from wzcam.transport.protocol.layout import BlockLayout

AROUND = np.array(
    [
        *[(0, 0), (0, -1), (0, 1), (-1, 0), (1, 0)],
        *[(-1, -1), (-1, 1), (1, -1), (1, 1)],
        *[(0, -2), (0, 2), (-2, 0), (2, 0)],
    ]
)
"""A block, its left, right, upper and lower neighbours, its corners, and four further out."""


class Scene:
    """The picture, and arrays by block number. `outside` is the number of no block."""

    def __init__(self, layout: BlockLayout) -> None:
        count = self.outside = layout.count
        self.picture = Picture(layout)
        self.older_samples = self.picture.samples.copy()
        """The picture before that one."""
        self.frames = 0
        self.chroma = layout.plane > 0
        self.around: Numbers = np.empty((count, len(AROUND)), np.int32)
        for grid in layout.grids:
            padded = np.pad(grid, 2, constant_values=self.outside)
            rows, columns = np.indices(grid.shape)[..., None] + 2
            self.around[grid] = padded[rows + AROUND[:, 0], columns + AROUND[:, 1]]
        self.around_or_self = np.where(self.around == count, self.around[:, :1], self.around)
        self.on_edge = (self.around[:, 1:5] == count).any(1)
        luma = layout.grids[0]
        self.covered: Numbers = luma[
            np.minimum(2 * layout.row[:, None] + [0, 0, 1, 1], luma.shape[0] - 1),
            np.minimum(2 * layout.column[:, None] + [0, 1, 0, 1], luma.shape[1] - 1),
        ]
        """For a chroma block, the four luma blocks of the same area."""

        self.vectors: Floats = np.zeros((2, count, 2), np.float32)
        """The last frame's narrowly and widely pooled motion, as (y, x)."""
        self.coded_at = np.zeros(count, np.int64)
        self.step: Floats = np.full(count, 64, np.float32)
        """The step that each block was last coded with."""
        self.surprise: Floats = np.zeros((count, 64), np.float32)
        """A running mean of the size of the model's errors."""
        self.drift: Floats = np.zeros(count, np.float32)
        """How far each DC moved from its motion-compensated value in the last frame."""
        self.background: Floats = np.zeros((count, 64), np.float32)
        self.background_frames = np.zeros(count, np.int64)
        self.changed_at = np.zeros(count, np.int64)
