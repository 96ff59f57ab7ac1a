"""Finds each block's motion again whenever more of its coefficients are known."""

from functools import cache

import numpy as np

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats, Indices
from wzcam.codec.scene import CodedBlocks
from wzcam.codec.transform import BASIS, COLUMNS, ROWS

SHIFTS: int = kernels.lib.WZ_SHIFTS
SEARCHED_POSITIONS = 10  # finer detail matches poorly at whole-sample shifts, and gains little
PLANES_AT_ONCE = 7
PRICE = 350  # the penalty for leaving the expected vector, when one position is known
_FILTERS = np.stack([BASIS[ROWS], BASIS[COLUMNS]], axis=1)


@cache
def _penalty(strength: float) -> Indices:
    """Return the price of leaving the expected vector; heavy-tailed, as objects do start moving."""
    y, x = np.indices((2 * SHIFTS, 2 * SHIFTS)) - SHIFTS
    return np.asarray(strength * np.log1p((y * y + x * x) / 2), np.int16)


class MotionSearch:
    """`vectors` holds the narrowly and the widely pooled field, by block number."""

    def __init__(self, blocks: CodedBlocks) -> None:
        self._blocks = blocks
        scene = blocks.scene
        self._ranks = np.flatnonzero(~blocks.chroma)
        self._numbers = blocks.numbers[self._ranks]
        self._origins = blocks.origins[self._ranks]
        count = len(self._ranks)
        luma_ranks = np.full(blocks.count + 1, count, np.int32)
        luma_ranks[self._ranks] = np.arange(count)
        self._around = luma_ranks[blocks.around[self._ranks]]
        self._searched = 0
        self._costs = np.empty((count + 1, SHIFTS, SHIFTS), np.float32)
        self._scores, self._pooled = np.empty((2, count + 1, SHIFTS, SHIFTS), np.int16)
        self._costs[count] = self._scores[count] = self._pooled[count] = 0

        # Until the DC is known, coded blocks move as they last did; skipped ones stand still.
        self.vectors: Floats = np.zeros_like(scene.vectors)
        self.vectors[:, blocks.numbers] = scene.vectors[:, blocks.numbers]
        self._expected = scene.vectors[1][scene.around_or_self[self._numbers, :5]].mean(1)

    def update(self) -> None:
        """Take in the positions decoded since the last call."""
        blocks = self._blocks
        known = min(blocks.known_count, SEARCHED_POSITIONS)
        count = len(self._ranks)
        if known == self._searched or not count or not blocks.scene.frames:
            return
        floors = blocks.noise_floor()[self._ranks]
        while self._searched < known:
            self._add_costs(min(known, self._searched + PLANES_AT_ONCE), floors)
        self.vectors[:, self._numbers] = self._choose(floors, known**0.8)
        chroma = blocks.numbers[blocks.chroma]
        if len(chroma):
            self.vectors[:, chroma] = self.vectors[:, blocks.scene.covered[chroma]].sum(2) / 8

    def _choose(self, floors: Floats, evidence: float) -> Floats:
        """Return the luma blocks' two fields, given how much their costs count."""
        count = len(self._ranks)
        kernels.share(
            "wz_pool_scores", self._scores, self._around, self._pooled, count=count, grain=600
        )
        found = np.empty((2, count, 2), np.float32)
        kernels.share(
            "wz_choose_vectors",
            *(self._costs, self._pooled, self._around, floors, self._expected),
            *(self._prices(PRICE / evidence), evidence, found[0], found[1]),
            count=count,
            grain=150,
        )
        return found

    def _prices(self, strength: float) -> Indices:
        return _penalty(strength)

    def _add_costs(self, stop: int, floors: Floats) -> None:
        picture = self._blocks.scene.picture
        new = slice(self._searched, stop)
        known = self._blocks.known[new].take(self._ranks, axis=1)
        # Only the rows that some block's search window reaches.
        top = self._origins[0] // picture.stride - SHIFTS // 2
        rows = self._origins[-1] // picture.stride + SHIFTS // 2 - top
        planes = np.empty((len(known), rows * picture.stride), np.float32)
        kernels.share(
            "wz_coefficient_planes",
            *(picture.samples[top:], picture.stride, _FILTERS[new], len(known)),
            *(planes, planes.shape[1]),
            count=rows,
            grain=500_000 // (picture.stride * len(known)) + 1,
        )
        kernels.share(
            "wz_add_costs",
            *(planes, planes.shape[1], len(known), picture.stride),
            *(self._origins - top * picture.stride, known, known.shape[1], floors),
            *(not self._searched, self._costs, self._scores),
            count=known.shape[1],
            grain=150,
        )
        self._searched = stop
