"""Everything that is remembered of another camera while its view is in use."""

from typing import NamedTuple

import numpy as np

from wzcam.codec.arrays import Floats, Numbers
from wzcam.codec.motion_search import SHIFTS
from wzcam.codec.multiview.prediction.coarse_alignment import CoarseAlignment
from wzcam.codec.multiview.prediction.geometry import Geometry, apply
from wzcam.codec.multiview.prediction.warping import Exposure, warp
from wzcam.codec.scene import Picture, Scene
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import Planes

STOPS = (21, 28, 36, 43, 49, 64)  # where diagonals of the zigzag end
FEWEST_MATCHES = 12  # fully trusted ones, to fit anything to
PACE = 0.5  # the share of a new fit that is adopted, when every block gave a match
YOUNG_FRAMES = 4  # a new view's geometry is fitted in each of this many frames
FIT_EVERY = 4  # frames between later fits, since cameras seldom move against each other
LARGE_SLICE = 0.15  # the share of the picture that makes a first frame's slice worth a new fit
SAVING_MEMORY = 0.8  # the share that survives a frame that codes every block
LEAST_NEWS = 0.2  # the least weight of a frame, against a fully coded one, in a view's mean saving


class Matches(NamedTuple):
    """What a search found for some blocks."""

    numbers: Numbers
    vectors: Floats
    trust: Floats  # 0 to 1
    means: Floats
    matched_means: Floats


class Track:
    """`scene` has the warped view where a decoder has its last picture, and disparities."""

    def __init__(self, layout: BlockLayout, alignment: CoarseAlignment, planes: Planes) -> None:
        self._layout = layout
        self.likeness = alignment.likeness
        self.geometry = Geometry(alignment.matrix, layout.shapes[0])
        self._exposures = [Exposure(layout.shapes[0], alignment.gain, alignment.offset)]
        self._exposures += [Exposure(shape) for shape in layout.shapes[1:]]
        self.places = 8.0 * np.stack([layout.row, layout.column], 1) + 4
        """Each block's middle, in its own plane."""
        self.scene = Scene(layout)
        self.scene.frames = 1
        self.scene.older_samples = self.scene.picture.samples
        self.searched = np.zeros(layout.count, bool)
        self.missed = Picture(layout)
        """What the view failed to predict when each block was last coded."""
        self.frames = 0
        self._fitted_share = 0.0  # the share of the picture matched, summed over all fits
        self._refitted_at = 0.0
        self._saved_bits = 0.0
        self._bits: Floats = np.zeros(64, np.float32)  # recent cost with no view, by position
        self._misses: list[tuple[Numbers, Floats]] = []
        self._matches: list[Matches] = []
        self.planes = planes

    @property
    def saving(self) -> float:
        """The share of this camera's bits that the view has lately saved."""
        return self._saved_bits / max(float(self._bits.sum()), 1)

    def positions_worth(self, neglected: float) -> int:
        """Return how many positions have lately taken all but a share `neglected` of the bits."""
        if not self.frames or not neglected:
            return 64
        sums = self._bits.cumsum()
        return next(stop for stop in STOPS if sums[stop - 1] >= (1 - neglected) * sums[-1])

    def worth_fitting(self, blocks: int) -> bool:
        """Say whether to fit a new track in the middle of a slice, which warps the whole view."""
        share = blocks / self._layout.count
        if self.frames or (share < LARGE_SLICE and self.searched.mean() < 2 * self._refitted_at):
            return False
        self._refitted_at = float(self.searched.mean()) + share
        self._fitted_share += share
        return True

    def lay_over(self) -> None:
        """Warp `planes` into the scene."""
        if (moved := self.geometry.settle()) is not None:
            luma = self.places * (1 + self.scene.chroma[:, None])
            per_luma = np.where(self.scene.chroma, 0.5, 1)[:, None]
            vectors = (apply(moved, luma + self.scene.vectors / per_luma) - luma) * per_luma
            self.scene.vectors[...] = vectors.clip(1 - SHIFTS // 2, SHIFTS // 2 - 2)
        matrix = self.geometry.warp.copy()
        targets = self.scene.picture.with_margins
        for target, plane, exposure in zip(targets, self.planes, self._exposures, strict=False):
            target[...] = warp(exposure.tone(plane), matrix, target.shape)
            exposure.shade(target)
            matrix[:2, 2] = self.geometry.warp[:2, 2] / 2

    def depth_inside(self, numbers: Numbers, vectors: Floats) -> Floats:
        """Return how many samples inside the view's edge each block's match lies."""
        scale = 1 + self.scene.chroma[numbers, None]
        there = apply(self.geometry.warp, (self.places[numbers] + vectors) * scale)
        return np.asarray(np.minimum(there, self.planes[0].shape - there).min(1), np.float32)

    def fit(self, matches: Matches, pace: float) -> None:
        """Bring geometry and exposure nearer to the matches. `lay_over` then shows the change."""
        numbers, vectors, trust, means, matched_means = matches
        inside = self.depth_inside(numbers, vectors) > 4
        for plane, exposure in enumerate(self._exposures[: len(self.planes)]):
            mine = inside & (self._layout.plane[numbers] == plane)
            places = self.places[numbers[mine]]
            if len(places) >= FEWEST_MATCHES:
                exposure.fit(places, matched_means[mine], means[mine], pace)
            if plane == 0 and trust[mine].sum() >= FEWEST_MATCHES:
                self.geometry.fit(places, vectors[mine], trust[mine], pace)

    def note(self, matches: Matches, missed: Floats, saved_bits: float, bits: Floats) -> None:
        """Take a finished slice's matches, (blocks, 8, 8) errors, and the bits it needed alone."""
        self._matches.append(matches)
        self._misses.append((matches.numbers, missed))
        self.searched[matches.numbers] = True
        self._saved_bits += saved_bits
        self._bits += bits

    def end_frame(self) -> None:
        if not self._matches:
            return
        matches = Matches(*map(np.concatenate, zip(*self._matches, strict=True)))
        share = len(matches.numbers) / self._layout.count
        if self.frames and (self.frames < YOUNG_FRAMES or self.frames % FIT_EVERY == 0):
            self.fit(matches, max(PACE * share, share / (share + self._fitted_share)))
            self._fitted_share += share
        for numbers, missed in self._misses:
            self.missed.write(numbers, missed)
        self.missed.extend_edges()
        self._matches, self._misses = [], []
        memory = SAVING_MEMORY ** max(share, LEAST_NEWS)
        self._saved_bits *= memory
        self._bits *= memory
        self.frames += 1
