"""Keeps verified pictures, block by block, for when the last frame cannot be trusted.

After the error-resilient reference frames of multiple-reference coding: see docs/design/robust.md.
"""

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats, Numbers
from wzcam.codec.concealment import windows
from wzcam.codec.scene import Scene

_SEAM_FLOOR = 10.0  # a squared step across a block's edge that is only noise


class LongTerm:
    """It changes nothing in a stream that has lost nothing."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        # Each block as it was last verified, and as it was last verified while at rest.
        self._latest, self._at_rest = np.zeros((2, scene.outside, 8, 8), np.float32)
        self._has_latest, self._has_rested = np.zeros((2, scene.outside), bool)
        self._guessed, self._moving, self._missed = np.zeros((3, scene.outside), bool)

    def offer_for_prediction(self) -> None:
        """Where the last frame is a guess, make the verified block the `older` hypothesis."""
        blocks = _numbers(self._guessed & self._has_latest)
        cells = windows.cells(self._scene, blocks)
        self._scene.older_samples.reshape(-1)[cells] = self._latest[blocks]

    def left_behind(self, lost: Numbers, coded: NDArray[np.bool_], after_gap: bool) -> Numbers:
        """Return the blocks that were moving, then went unheard, and are now skipped."""
        heard = np.ones_like(coded)
        heard[lost] = False
        self._missed |= self._moving & (after_gap | ~heard)
        blocks = _numbers(self._missed & heard & ~coded & self._has_rested)
        self._missed &= ~heard
        self._moving &= ~heard
        self._guessed |= ~heard
        return blocks

    def conceal(self, blocks: Numbers) -> None:
        """What moved there has either stopped or gone: lean to the picture whose edges fit."""
        picture = self._scene.picture
        picture.extend_edges(1)
        around = picture.samples.reshape(-1)[windows.cells(self._scene, blocks, 1)]
        held, at_rest = picture.read(blocks), self._at_rest[blocks]
        against_held, against_rest = _seam(held, around) ** 2, _seam(at_rest, around) ** 2
        share = against_held / (against_held + against_rest)
        picture.write(blocks, held + share[:, None, None] * (at_rest - held))

    def learn(
        self, coded: Numbers, verified: NDArray[np.bool_], settled: NDArray[np.bool_]
    ) -> None:
        """Take the finished frame's coded blocks."""
        self._guessed[coded], self._moving[coded] = ~verified, ~settled
        sound, rested = coded[verified], coded[verified & settled]
        self._latest[sound], self._has_latest[sound] = self._scene.picture.read(sound), True
        self._at_rest[rested], self._has_rested[rested] = self._latest[rested], True


def _numbers(chosen: NDArray[np.bool_]) -> Numbers:
    return np.flatnonzero(chosen).astype(np.int32)


def _seam(pixels: Floats, around: Floats) -> Floats:
    """Return how badly (blocks, 8, 8) samples meet the border of their (blocks, 10, 10) squares."""
    ends = [0, -1]
    down = pixels[:, ends] - around[:, ends, 1:-1]
    across = pixels[:, :, ends] - around[:, 1:-1][:, :, ends]
    return np.asarray(((down**2).sum((1, 2)) + (across**2).sum((1, 2))) / 8 + _SEAM_FLOOR)
