"""One slice's coded blocks, and what is known of their coefficients so far."""

import numpy as np

from wzcam.codec import transform
from wzcam.codec.arrays import Floats, Numbers
from wzcam.codec.kernels import TILE
from wzcam.codec.scene import Scene
from wzcam.transport.protocol.types import Slice


class CodedBlocks:
    """Arrays have a row for each position and a column for each block, by rank.

    There are always spare columns. The first of them, number `count`, stands in for neighbours
    that are skipped or outside the picture.
    """

    def __init__(self, header: Slice, scene: Scene) -> None:
        self.scene = scene
        self.numbers = header.blocks
        self.count = len(self.numbers)
        self.tiles = self.count // TILE + 1
        self.columns = self.tiles * TILE
        self.share_coded = self.count / header.block_count
        self.origins = scene.picture.origins[self.numbers]
        self.chroma = scene.chroma[self.numbers]
        self.settled = header.settled

        self.ranks: Numbers = np.full(scene.outside + 1, self.count, np.int32)
        self.ranks[self.numbers] = np.arange(self.count)
        self.around: Numbers = np.full((self.columns, scene.around.shape[1]), self.count, np.int32)
        self.around[: self.count] = self.ranks[scene.around[self.numbers]]
        self.sides = np.ascontiguousarray(self.around[:, 1:5].T, np.intp)
        self.coded_sides: Floats = (self.sides < self.count).sum(0, np.float32)
        self._per_side = 1 / np.maximum(self.coded_sides, 1)

        steering = header.steering
        both = np.stack(
            [transform.steps(steering.qp_changed), transform.steps(steering.qp_settled)]
        )
        self.steps: Floats = both.T.take(self.padded(self.settled).astype(np.intp), axis=1)
        self.step: Floats = self.steps[0]

        self.known_count = 0
        self.known: Floats = np.zeros((64, self.columns), np.float32)
        """The best estimate of the first `known_count` positions."""
        self.surprise: Floats = np.zeros((64, self.columns), np.float32)
        """How far each of those lay from what the model expected."""

    def padded(self, by_rank: np.ndarray) -> Floats:
        """Widen an array whose last axis is the rank to all columns, with zeros."""
        out = np.zeros((*by_rank.shape[:-1], self.columns), np.float32)
        out[..., : self.count] = by_rank
        return out

    def mean_of_sides(self, values: Floats) -> Floats:
        """Average over each block's coded edge neighbours. Column `count` must be zero."""
        return np.asarray(values.take(self.sides, axis=-1).sum(-2) * self._per_side)

    def noise_floor(self) -> Floats:
        """Return the squared error over the known positions that means nothing, for each block."""
        return np.asarray((self.step * self.step / 24 + 2) * max(self.known_count, 1) ** 0.8)
