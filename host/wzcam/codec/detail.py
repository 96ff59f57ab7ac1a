"""Steers the part of a camera's change test that sees fine detail: docs/design/change-test.md."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wzcam.transport.protocol.types import Slice, Steering

# Chosen on the training clips, with and without added noise.
DETAIL_GAIN_Q6 = 7
NEAR_LEVELS = 4.0  # the change of each byte of a signature that is skipped, at qp 32
FAR_LEVELS = 4.2  # the same, where nothing has changed nearby
# A moving camera is to skip little, so it has lower thresholds, and a gain that is lower with them.
MOVING_GAIN_Q6, MOVING_NEAR_LEVELS, MOVING_FAR_LEVELS = 4, 1.0, 2.4
ROUNDING = 2  # the distance that rounding those bytes explains
SETTLE_AGE = 3  # so that a change that is missed just after another lasts at most two frames

WATCH_RATE = 0.3  # the weight of the newest frame in what is known of the changes

# Edges that shimmer change in single blocks all over the picture, and real things in clusters.
SHIMMER_SHARE = 0.01  # of the blocks, that change alone in a frame
SHIMMER_BLOCKS = 4  # and at least so many, which one counting digit is not
SHIMMER_OF_CHANGES = 0.2  # their least share of all changed blocks
SHIMMER_ENDS = 0.25  # of those limits, since the higher thresholds hide most of it
SHIMMER_QP = 3  # the thresholds are then those of so much higher a qp

CALM_BLOCKS = 4  # that change in a frame; with fewer, a keener test costs little and reads meters
CALM_QP = -4
RESTING_SHARE = 0.5  # of the coded frames, that have a change; with fewer, a border costs little
SHORT_LAG = 5  # frames; a camera that hears later has to have rested for as long as it lags


class ChangeWatch:
    """Judges a scene by the blocks that change in it: whether it shimmers, is calm, or rests."""

    def __init__(self, luma_blocks: NDArray[np.int32], lag_frames: int = 0) -> None:
        self.more_qp = 0  # the thresholds are to be those of so much higher a qp
        self._size, (rows, columns) = luma_blocks.size, luma_blocks.shape
        # Each luma block's place in a map with a blank rim. Any other block has place 0.
        places = np.arange((rows + 2) * (columns + 2)).reshape(rows + 2, -1)
        self._places = np.zeros(luma_blocks.max() + 2, np.intp)
        self._places[luma_blocks] = places[1:-1, 1:-1]
        self._map_size, self._sides = places.size, np.array([-1, 1, -2 - columns, 2 + columns])
        self._least_rest, self._rested = lag_frames * (lag_frames > SHORT_LAG), 0
        self._alone = self._changed = self._share_changing = 0.0

    @property
    def wants_border(self) -> bool:
        return self._is_resting and self._rested >= self._least_rest

    @property
    def _is_resting(self) -> bool:
        return self._changed < CALM_BLOCKS and self._share_changing < RESTING_SHARE

    def observe(self, header: Slice) -> None:
        places = self._places.take(header.blocks[~header.settled], mode="clip")
        places, is_changed = places[places > 0], np.zeros(self._map_size, bool)
        is_changed[places] = True
        changed, beside = len(places), is_changed.take(self._sides[:, None] + places).any(0)
        self._alone += WATCH_RATE * (changed - int(np.count_nonzero(beside)) - self._alone)
        self._changed += WATCH_RATE * (changed - self._changed)
        self._share_changing += WATCH_RATE * (bool(changed) - self._share_changing)
        self._rested = (self._rested + 1) * self._is_resting
        in_all = max(SHIMMER_SHARE * self._size, SHIMMER_BLOCKS)
        least = max(in_all, SHIMMER_OF_CHANGES * self._changed)
        shimmered = self.more_qp > 0
        self.more_qp = SHIMMER_QP * (self._alone > least * (SHIMMER_ENDS if shimmered else 1))
        if self._changed < CALM_BLOCKS and not header.steering.key:
            self.more_qp = CALM_QP


def with_detail(
    steering: Steering, qp: float, border: bool = False, moving: bool = False
) -> Steering:
    """Turn the detail sums on. They carry noise too, which the means' thresholds lie under."""
    scale = 2 ** ((round(qp) - 32) / 8)
    levels = (MOVING_NEAR_LEVELS, MOVING_FAR_LEVELS) if moving else (NEAR_LEVELS, FAR_LEVELS)
    near, far = (round(4 * (scale * one) ** 2) + ROUNDING for one in levels)
    return replace(
        steering,
        near_threshold=max(steering.near_threshold, near),
        far_threshold=max(steering.far_threshold, far),
        settle_age=SETTLE_AGE,
        detail_gain_q6=MOVING_GAIN_Q6 if moving else DETAIL_GAIN_Q6,
        border=border,
    )
