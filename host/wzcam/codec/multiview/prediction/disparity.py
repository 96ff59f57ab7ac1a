"""The motion search, turned on another camera's picture and held to the cameras' geometry."""

import numpy as np

from wzcam.codec.arrays import Floats, Indices
from wzcam.codec.motion_search import SHIFTS, MotionSearch
from wzcam.codec.multiview.prediction.track import Track
from wzcam.codec.scene import CodedBlocks
from wzcam.codec.side_information import MotionHypotheses

SEARCH_NOISE = 0.2  # samples by which a vector is off
ALONG_PRICE = 0.6  # the penalty for a vector that strays in the direction that depth moves it
ACROSS_PRICE = 1.5  # the penalty for one that strays across that direction
FRESH_LEEWAY = 2.0  # variances of extra room, where there is no last disparity to expect
_STEPS = np.indices((2 * SHIFTS, 2 * SHIFTS), np.float32).reshape(2, -1) - SHIFTS


class DisparitySearch(MotionSearch):
    def __init__(self, blocks: CodedBlocks, track: Track) -> None:
        super().__init__(blocks)
        reach = SHIFTS // 2 - 2
        self._modelled = track.geometry.expected(track.places[self._numbers]).clip(-reach, reach)
        self._variances, self._axes = np.linalg.eigh(track.geometry.scatter)
        searched = track.searched[self._numbers]
        self._fresh = 2 * np.count_nonzero(searched) < len(searched)
        self._expected[~searched] = self._modelled[~searched]
        # Skipped blocks stand still, so they keep their disparity.
        self.vectors[...] = track.scene.vectors
        self.unbound: Floats = self.vectors[0].copy()
        """The narrow field before it was drawn to the geometry, which is fitted to it."""

    def _choose(self, floors: Floats, evidence: float) -> Floats:
        found = super()._choose(floors, evidence)
        self.unbound[self._numbers] = found[0]
        across = self._axes[:, 0]
        pull = SEARCH_NOISE**2 / (SEARCH_NOISE**2 + self._variances[0])
        found -= pull * ((found - self._modelled) @ across)[..., None] * across
        return np.asarray(found.clip(-SHIFTS // 2, SHIFTS // 2 - 1))

    def _prices(self, strength: float) -> Indices:
        across, along = (self._axes.T.astype(np.float32) @ _STEPS) ** 2
        thin, long = self._variances.tolist()
        leeway = 2 + (FRESH_LEEWAY * long if self._fresh else 0)
        price = ALONG_PRICE * np.log1p(along / leeway)
        price += ACROSS_PRICE * np.log1p(across / (2 * thin + 0.3))
        return np.asarray(strength * price, np.int16)


class DisparityHypotheses(MotionHypotheses):
    def __init__(self, blocks: CodedBlocks, search: DisparitySearch) -> None:
        super().__init__(blocks, search)
        self._earlier = search.vectors[0, blocks.numbers]

    def _older_vectors(self, candidates: Floats) -> Floats:
        """There is no older picture, so this candidate is the stage before's vector."""
        earlier, self._earlier = self._earlier, candidates[:, 0].copy()
        return np.asarray(earlier)
