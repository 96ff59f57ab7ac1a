"""Finds the skip threshold that a flickering light stays under.

Light that changes once, or keeps going one way, is a real change. It flickers if it keeps turning.
"""

from collections import deque

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.noise.changes import Changes

TURNS = 3  # in a row, before the light counts as flickering
LONGEST_SWING = 8  # frames from one turn to the next
TURNING_SHARE = 0.25  # of the rows
SWING_QUANTILE = 0.9  # of the blocks that kept their pattern
MARGIN = 1.15  # on the swing
MOST_LEVELS = 14.0  # the threshold stops here, so that a real change still passes it
HALF_LIFE = 200  # frames; hidden flicker cannot be seen to end, so the threshold keeps falling
STEPS_PER_HALVING = 4  # new thresholds cost a reply and a longer header
LEAST_LEVELS = 1.0


class FlickerMeter:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._frame = 0
        self._direction = np.zeros(shape[0], int)
        self._turns = np.zeros(shape[0], int)
        self._turned_at = np.zeros(shape[0], int)
        self._history: deque[Floats] = deque(maxlen=LONGEST_SWING)
        self._moved_at = np.full(shape, -LONGEST_SWING)
        self._peak, self._peak_at = 0.0, 0

    @property
    def threshold(self) -> float:
        steps = STEPS_PER_HALVING * (self._frame - self._peak_at) // HALF_LIFE
        threshold = self._peak * 0.5 ** (steps / STEPS_PER_HALVING)
        return float(threshold) if threshold >= 4 * LEAST_LEVELS**2 else 0.0

    def observe(self, changes: Changes) -> None:
        self._frame += 1
        self._history.append(changes.levels)
        self._moved_at[~changes.unmoved] = self._frame
        if changes.panned or not changes.relit:
            return
        turned = changes.light * self._direction < 0
        self._direction = np.where(changes.light, changes.light, self._direction)
        self._turns *= self._frame - self._turned_at <= LONGEST_SWING
        self._turns += turned
        self._turned_at[turned] = self._frame
        steady = self._frame - self._moved_at >= len(self._history)
        if np.mean(self._turns >= TURNS) < TURNING_SHARE or not steady.any():
            return
        swing = np.quantile(np.ptp(self._history, axis=0)[steady], SWING_QUANTILE)
        # The distance adds up the squared changes of four means.
        wanted = 4 * min(MARGIN * float(swing), MOST_LEVELS) ** 2
        self._peak, self._peak_at = max(wanted, self.threshold), self._frame

    def observe_still(self, frames: int) -> None:
        self._frame += frames
