"""Finds each block's motion again whenever more of its coefficients are known.

Every shift within a window is tried. A window lies around no motion, unless the last frame, or a
coarse search of blocks that match nothing there, points further away.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats, Indices, Numbers
from wzcam.codec.scene import MARGIN, CodedBlocks, around_among
from wzcam.codec.transform import BASIS, COLUMNS, ROWS

SHIFTS: int = kernels.lib.WZ_SHIFTS
REACH = SHIFTS // 2
SEARCHED_POSITIONS = 10  # finer detail matches poorly at whole-sample shifts, and gains little
PLANES_AT_ONCE = 7
MOST_BLOCKS = 8192  # to search together, which bounds the memory that it takes
PRICE = 350  # the penalty for leaving the expected vector, when one position is known
BLACK_DC = -1024.0  # a DC less this is in proportion to the light

FAR_STEP = 4  # samples between the coarse search's shifts, so that it reaches 64
FAR_POSITIONS = 3  # that it compares; finer ones do not match so roughly
FAR_FLOOR = 150.0  # the squared error of a position that such a rough shift explains
WINDOW_STEP = 24  # samples between the places that a window can have
POOR_MATCH = 2.0  # the mean over 3x3 blocks of log2(1 + error / floor), where a search has failed
FAR_GAIN = 0.3  # by how much less that must be for a window to move
LEAST_POOR = 9  # blocks that are worth a coarse search
LEAST_MENDED = 0.1  # the share of them that it must find a match for, to be worth a second search
# Many blocks match nothing anywhere. After a search in vain, the next waits for more of them.
UNMATCHED_LEEWAY, UNMATCHED_MEMORY = 1.6, 0.92
_UNKNOWN_FLOOR = 1e12  # so high that a block's errors say nothing
_FILTERS = np.stack([BASIS[ROWS], BASIS[COLUMNS]], axis=1)


@cache
def _penalty(strength: float) -> Indices:
    """Return the price of leaving the expected vector; heavy-tailed, as objects do start moving."""
    y, x = np.indices((2 * SHIFTS, 2 * SHIFTS)) - SHIFTS
    return np.asarray(strength * np.log1p((y * y + x * x) / 2), np.int16)


class ShiftCosts:
    """The errors of some blocks at every shift of their windows.

    `around` gives each one's neighbours by their places, or their count where there is none.
    """

    def __init__(self, around: Numbers) -> None:
        self.around, count = around, len(around)
        self.costs = np.empty((count + 1, SHIFTS, SHIFTS), np.float32)
        self.scores, self.pooled = np.empty((2, count + 1, SHIFTS, SHIFTS), np.int16)
        self.costs[count] = self.scores[count] = self.pooled[count] = 0

    def add(
        self, planes: Floats, origins: Numbers, known: Floats, floors: Floats, fresh: bool
    ) -> None:
        """Compare (positions, blocks) coefficients with their (positions, y, x) planes."""
        kernels.share(
            "wz_add_costs",
            *(planes, planes[0].size, len(planes), planes.shape[2], origins),
            *(known, known.shape[1], floors, fresh, self.costs, self.scores),
            count=len(origins),
            grain=60,
        )

    def choose(self, floors: Floats, expected: Floats, prices: Indices, evidence: float) -> Floats:
        """Return the narrowly and the widely pooled shifts, given how much the costs count."""
        count = len(self.around)
        kernels.share(
            "wz_pool_scores", self.scores, self.around, self.pooled, count=count, grain=150
        )
        found = np.empty((2, count, 2), np.float32)
        kernels.share(
            "wz_choose_vectors",
            *(self.costs, self.pooled, self.around, floors, expected.clip(1 - REACH, REACH - 1)),
            *(prices, evidence, found[0], found[1]),
            count=count,
            grain=60,
        )
        return found

    def mismatch(self, shifts: Floats, floors: Floats) -> Floats:
        """Return log2(1 + error / floor) at each block's shift, averaged over 3x3 blocks."""
        y, x = (np.rint(shifts.T).astype(np.intp) + REACH).clip(0, SHIFTS - 1)
        near = self.around[:, :9]
        costs = self.costs[near, y[:, None], x[:, None]]
        return np.asarray(np.log2(1 + costs / floors[:, None]).sum(1) / (near < len(near)).sum(1))


class MotionSearch:
    """`vectors` holds the narrowly and the widely pooled field, by block number."""

    reaches_far = True

    def __init__(self, blocks: CodedBlocks) -> None:
        self._blocks = blocks
        scene = blocks.scene
        self._ranks = np.flatnonzero(~blocks.chroma)
        self._numbers = blocks.numbers[self._ranks]
        self._origins = blocks.origins[self._ranks]
        self._around = around_among(self._ranks, blocks.around, blocks.count)
        self._searched = 0
        self._near = ShiftCosts(self._around)
        self.gain = 1.0
        """By how much the light has changed since the last picture."""

        # Until the DC is known, coded blocks move as they last did; skipped ones stand still.
        self.vectors: Floats = np.zeros_like(scene.vectors)
        self.vectors[:, blocks.numbers] = scene.vectors[:, blocks.numbers]
        self._expected = scene.vectors[1][scene.around_or_self[self._numbers, :5]].mean(1)
        self._centres: Numbers = np.zeros((len(self._ranks), 2), np.int32)
        if self.reaches_far and np.abs(self._expected).max(initial=0) > WINDOW_STEP / 2:
            self._move_windows(self._window_for(self._expected))

    def update(self) -> None:
        """Take in the positions decoded since the last call, or the DCs of the blocks ahead."""
        blocks = self._blocks
        early = not blocks.known_count and blocks.ahead is not None
        known = min(blocks.known_count + early, SEARCHED_POSITIONS)
        if known == self._searched or not len(self._ranks) or not blocks.scene.frames:
            return
        floors = blocks.noise_floor()[self._ranks]
        if early and blocks.ahead is not None:
            floors[~blocks.ahead[self._ranks]] = _UNKNOWN_FLOOR
        found = self._search(known, floors)
        if early:
            self._searched = 0
        elif (
            self.reaches_far and known <= FAR_POSITIONS and self._look_far(known, floors, found[1])
        ):
            self._searched = 0
            found = self._search(known, floors)
        self.vectors[:, self._numbers] = found + self._centres
        chroma = blocks.numbers[blocks.chroma]
        if len(chroma):
            self.vectors[:, chroma] = self.vectors[:, blocks.scene.covered[chroma]].sum(2) / 8

    def _search(self, known: int, floors: Floats) -> Floats:
        picture = self._blocks.scene.picture
        origins = self._origins + self._centres[:, 0] * picture.stride + self._centres[:, 1]
        # Only the rows that some block's window reaches.
        top = int(origins.min()) // picture.stride - REACH
        rows = int(origins.max()) // picture.stride + REACH - top
        while self._searched < known:
            new = slice(self._searched, min(known, self._searched + PLANES_AT_ONCE))
            planes = self._planes(new, top, rows)
            places = origins - top * picture.stride
            self._near.add(planes, places, self._known(new), floors, not self._searched)
            self._searched = new.stop
        return self._choose(floors, known**0.8)

    def _choose(self, floors: Floats, evidence: float) -> Floats:
        """Return the luma blocks' two fields, as shifts within their windows."""
        expected = np.subtract(self._expected, self._centres, dtype=np.float32)
        return self._near.choose(floors, expected, self._prices(PRICE / evidence), evidence)

    def _prices(self, strength: float) -> Indices:
        return _penalty(strength)

    def _known(self, positions: slice) -> Floats:
        """Return the luma blocks' coefficients, as they would be in the last picture's light."""
        known = self._blocks.known[positions].take(self._ranks, axis=1)
        if self.gain != 1:
            known[: not positions.start] -= BLACK_DC * (1 - self.gain)
            known /= self.gain
        return known

    def _planes(self, positions: slice, top: int, rows: int) -> Floats:
        """Return those coefficients of the last picture's block at every sample of some rows."""
        picture, count = self._blocks.scene.picture, positions.stop - positions.start
        planes = np.empty((count, rows, picture.stride), np.float32)
        kernels.share(
            "wz_coefficient_planes",
            *(picture.samples[top:], picture.stride, _FILTERS[positions], count),
            *(planes, planes[0].size),
            count=rows,
            grain=100_000 // (picture.stride * count) + 1,
        )
        return planes

    def _look_far(self, known: int, floors: Floats, shifts: Floats) -> bool:
        """Search coarsely where the windows hold no match; return whether any of them has moved."""
        floors = floors + np.float32(FAR_FLOOR * known)
        mismatch = self._near.mismatch(shifts, floors)
        poor = np.append(mismatch > POOR_MATCH, False)
        scene, count = self._blocks.scene, np.count_nonzero(poor)
        scene.unmatched[known] *= UNMATCHED_MEMORY
        if count < LEAST_POOR + scene.unmatched[known]:
            return False
        chosen = np.flatnonzero(poor[self._around[:, :9]].any(1))
        far = ShiftCosts(around_among(chosen, self._around, len(self._ranks)))
        positions, floors = slice(0, known), floors[chosen]
        planes, origins = self._coarse_planes(positions, self._origins[chosen])
        far.add(planes, origins, self._known(positions).take(chosen, axis=1), floors, True)
        evidence = known**0.8
        expected = self._expected[chosen] / FAR_STEP
        found = far.choose(floors, expected, _penalty(PRICE / evidence), evidence)[1]

        vectors, better = self._centres.astype(np.float32), np.zeros_like(poor)
        better[chosen] = far.mismatch(found, floors) + FAR_GAIN < mismatch[chosen]
        outside = np.abs(FAR_STEP * found - self._centres[chosen]).max(1) > REACH - 2
        better[chosen] &= outside
        better[:-1] &= better[self._around[:, :9]].sum(1) > 3  # a lone match is chance
        if np.count_nonzero(better) < max(LEAST_POOR, LEAST_MENDED * count):
            scene.unmatched[known] = UNMATCHED_LEEWAY * count
            return False
        moved = better[chosen]
        vectors[chosen[moved]] = self._expected[chosen[moved]] = FAR_STEP * found[moved]
        self._move_windows(self._window_for(vectors))
        return True

    def _coarse_planes(self, positions: slice, origins: Numbers) -> tuple[Floats, Numbers]:
        """Return `_planes` at every FAR_STEP samples near some blocks, and their origins there."""
        scene = self._blocks.scene
        height, width = (8 * each for each in scene.luma_blocks.shape)
        y, x = np.array(divmod(origins, scene.picture.stride)) - MARGIN
        top = max(int(y.min()) - FAR_STEP * REACH, 0)
        rows = min(int(y.max()) + FAR_STEP * REACH, height) - top
        planes = self._planes(positions, MARGIN + top, rows)
        inner = planes[:, ::FAR_STEP, MARGIN : MARGIN + width : FAR_STEP]
        planes = np.pad(inner, [(0, 0), (REACH, REACH), (REACH, REACH)], "edge")
        places = ((y - top) // FAR_STEP + REACH) * planes.shape[2] + x // FAR_STEP + REACH
        return planes, places.astype(np.int32)

    def _window_for(self, vectors: Floats) -> Numbers:
        """Return the centres of the windows that hold these vectors and lie within the margins."""
        least, most = self._blocks.scene.vector_limits[:, self._numbers]
        steps = np.rint(vectors / WINDOW_STEP).clip(
            np.ceil((least + REACH) / WINDOW_STEP), np.floor((most - REACH) / WINDOW_STEP)
        )
        return np.asarray(WINDOW_STEP * steps.clip(-3, 3), np.int32)

    def _move_windows(self, centres: Numbers) -> None:
        """Only blocks whose windows lie alike can pool their costs."""
        self._centres = centres
        places = np.append(centres[:, 0] * 1024 + centres[:, 1], 0)
        alike: NDArray[np.bool_] = places[self._around] == places[:-1, None]
        self._near.around = np.where(alike, self._around, len(centres))
