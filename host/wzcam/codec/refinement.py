"""Refines decoded pictures from the frames after them, the newest first.

Each frame is quantised apart, so a later one shows the same things with other errors. The result is
only shown: the decoder goes on predicting from its own pictures.
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from wzcam.codec import transform
from wzcam.codec.arrays import Floats, Indices, Numbers
from wzcam.codec.indices import range_code
from wzcam.codec.loop_filter import CONFINED, Unfiltered, bins_of
from wzcam.codec.motion_search import FAR_POSITIONS, MOST_BLOCKS
from wzcam.codec.restoration import LABELS, Restorer, make_guides
from wzcam.codec.scene import CodedBlocks, Picture, Scene
from wzcam.codec.side_information import MotionHypotheses
from wzcam.transport.protocol.layout import BANDS, BlockLayout
from wzcam.transport.protocol.types import Planes

LONGEST_WAIT = 3  # a skipped block is refined if it is coded again within so many frames
_NEVER = 1000


@dataclass(frozen=True)
class _Held:
    """A picture, and by block number what its blocks were last coded as."""

    planes: Planes
    indices: Indices  # (blocks, 64)
    qps: Numbers
    ages: Numbers  # frames since then; _NEVER for a block that does not rest on verified indices


class Refiner:
    """Holds one stream's pictures until they are released."""

    def __init__(self, layout: BlockLayout) -> None:
        self._layout = layout
        self._held: deque[_Held] = deque()
        self._scene: Scene | None = None
        self._now = Picture(layout)
        nothing = np.zeros(layout.count, np.int32)
        self._newest = _Held((), np.zeros((layout.count, 64), np.int16), nothing, nothing + _NEVER)

    def __len__(self) -> int:
        return len(self._held)

    def add(self, planes: Planes, rows: Indices, whole: bool = True) -> None:
        """Take the next picture, and its verified indices as `indices.pictures.Picture.rows`.

        Unless the frame is `whole`, a block with no indices may have been concealed.
        """
        self.note(rows, whole)
        self._held.append(replace(self._newest, planes=tuple(plane.copy() for plane in planes)))

    def note(self, rows: Indices, whole: bool = True) -> None:
        """Take the indices of a picture that is not to be held."""
        last, coded = self._newest, rows[:, range_code.CODED] > 0
        sound = (last.ages < _NEVER) & whole
        older = np.where(sound, np.minimum(last.ages + 1, _NEVER - 1), _NEVER)
        self._newest = _Held(
            (),
            np.where(coded[:, None], rows[:, :64], last.indices),
            np.where(coded, rows[:, range_code.QP], last.qps),
            np.where(coded, _NEVER * (rows[:, range_code.BANDS] < BANDS), older),
        )

    def release(self, count: int, restorer: Restorer | None) -> list[Planes]:
        """Return the oldest pictures, refined from all that are held after them, if by anything."""
        if not (count and restorer):
            return [self._held.popleft().planes for _ in range(count)]
        *earlier, newest = self._held
        found = [newest.planes]
        if earlier:
            scene = self._scene = self._scene or Scene(self._layout)
            scene.picture.load(newest.planes)
            scene.older_samples[...], scene.vectors[...], scene.frames = scene.picture.samples, 0, 1
            waits, later_qps = np.where(newest.ages == 0, 1, _NEVER), newest.qps
            for held in reversed(earlier):
                found.append(self._step_back(scene, held, later_qps, waits, restorer))
                later_qps = np.where(held.ages == 0, held.qps, later_qps)
                waits = np.where(held.ages == 0, 1, waits + 1)
        for _ in range(count):
            self._held.popleft()
        return found[::-1][:count]

    def _step_back(
        self, scene: Scene, held: _Held, later_qps: Numbers, waits: Numbers, restorer: Restorer
    ) -> Planes:
        """Refine a picture from the scene's, and then make it the scene's."""
        now = self._now
        now.load(held.planes)
        wanted = (held.ages == 0) | (waits <= LONGEST_WAIT) & (held.ages < _NEVER)
        numbers = np.flatnonzero(wanted).astype(np.int32)
        groups = [numbers[at : at + MOST_BLOCKS] for at in range(0, len(numbers), MOST_BLOCKS)]
        guided = [self._guided(scene, held, each, later_qps, waits, restorer) for each in groups]
        for blocks, pixels in [(blocks, blocks.filtered(now)) for blocks in guided]:
            now.write(blocks.numbers, pixels)
        now.extend_edges()
        scene.older_samples[...], scene.picture.samples[...] = scene.picture.samples, now.samples
        scene.vectors[:, ~wanted] = 0
        return now.planes()

    def _guided(
        self,
        scene: Scene,
        held: _Held,
        numbers: Numbers,
        later_qps: Numbers,
        waits: Numbers,
        restorer: Restorer,
    ) -> Unfiltered:
        ages, qps = held.ages[numbers], held.qps[numbers]
        blocks = CodedBlocks(scene, numbers, qps, ages > 0, 0.0)
        blocks.known = self._now.coefficients(blocks.origins, blocks.columns)
        motion = MotionHypotheses(blocks)
        blocks.known_count = FAR_POSITIONS
        motion.search.update()
        blocks.known_count = 64
        moved = motion.predict_last()
        scene.vectors[:, numbers] = motion.search.vectors[:, numbers]

        indices = np.zeros((64, blocks.columns), np.int16)
        indices[:, : blocks.count] = held.indices[numbers].T
        # A skipped block keeps to the bins that it was last coded in, so no change shows early.
        bins, step = bins_of(indices, blocks.steps), blocks.step[: blocks.count]
        unmoved = scene.picture.coefficients(blocks.origins, blocks.columns)
        guesses = moved.fitted, moved.fitted, moved.older, unmoved, indices * blocks.steps
        labels: Floats = np.ones((blocks.count, LABELS), np.float32)
        labels.T[:5] = (
            np.log(step / 25),
            np.log(transform.STEPS[0, later_qps[numbers]] / step),
            np.log1p(np.minimum(ages, 30)),
            blocks.chroma,
            np.minimum(waits[numbers], LONGEST_WAIT + 1) / 2,
        )
        ranks = np.arange(blocks.count, dtype=np.int32)
        return Unfiltered(
            numbers,
            blocks.around[: blocks.count],
            self._now.read(numbers),
            make_guides(guesses, blocks.known, ranks, bins, CONFINED),
            *(step, labels, bins, scene.luma_origins[numbers], restorer),
        )
