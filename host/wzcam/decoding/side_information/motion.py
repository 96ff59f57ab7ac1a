"""Hypotheses from the last picture, moved by the vectors that the search has found so far."""

from typing import NamedTuple

import numpy as np

from wzcam.decoding import kernels
from wzcam.decoding.arrays import Floats
from wzcam.decoding.coded_blocks import CodedBlocks
from wzcam.decoding.side_information.motion_search import MotionSearch, T
from wzcam.decoding.transform import BASIS
from wzcam.protocol.layout import ZIGZAG


def _interpolation_taps() -> Floats:
    """Return 8-tap Lanczos filters for each eighth of a sample."""
    distance = np.arange(-3, 5) - np.arange(8)[:, None] / 8
    taps = np.sinc(distance) * np.sinc(distance / 4)
    return np.asarray(taps / taps.sum(1, keepdims=True), np.float32)


TAPS = _interpolation_taps()


class Moved(NamedTuple):
    """Coefficients by position and rank."""

    blend: Floats  # the candidates, weighed by how well they match what is known
    fitted: Floats  # the blend, adjusted to match it better
    overlapped: Floats  # the block's own vector, fading into its neighbours'
    spread: Floats  # how much the candidates disagree
    gradient: Floats  # how much a coefficient changes with a shift of one sample


class MotionHypotheses:
    def __init__(self, blocks: CodedBlocks) -> None:
        self._blocks = blocks
        self.search = MotionSearch(blocks)
        self._near = blocks.scene.around_or_self[blocks.numbers, :5]
        self.candidates: Floats = np.zeros((blocks.count, kernels.lib.WZ_CANDIDATES, 2), np.float32)
        """Each block's and its edge neighbours' narrow vectors, its wide one, its last, and zero."""
        self.candidates[:, 6] = blocks.scene.vectors[1, blocks.numbers]
        self._out = np.zeros((len(Moved._fields), 64, blocks.columns), np.float32)

    def predict(self, wanted: int) -> Moved:
        """Predict the first `wanted` positions. The next call overwrites the result."""
        blocks, picture = self._blocks, self._blocks.scene.picture
        if blocks.scene.frames:
            self.search.update()
            narrow, wide = self.search.vectors
            self.candidates[:, :5] = narrow.take(self._near, axis=0)
            self.candidates[:, 5] = wide.take(blocks.numbers, axis=0)
            kernels.share(
                "wz_motion_hypotheses",
                *(picture.samples, picture.stride, blocks.origins, self.candidates, TAPS, BASIS),
                *(ZIGZAG, blocks.known, blocks.known_count, wanted, blocks.noise_floor()),
                *(T["sh"] * blocks.known_count**0.5, self._out, blocks.columns),
                count=blocks.count,
                grain=100,
            )
        return Moved(*self._out)
