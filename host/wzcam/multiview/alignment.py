"""Finds which of a helper's stamps goes with each of a camera's, and checks it against content.

Two views of one moment differ by parallax about as much as two moments do. So it is the changes
from frame to frame that are compared, in cells too coarse for parallax to matter.
"""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from wzcam.decoding.arrays import Floats

THUMBNAIL = (12, 8)
CHANGES = 8  # that are compared at once
SEARCH_FRAMES = 128  # each way
_LEAST_LIKENESS, _MARGIN = 0.3, 0.05
_NOISE = 0.1  # in a cell's mean; smaller changes say nothing
_DOUBTS = 2

Strip = tuple[Sequence[int], Sequence[Floats]]
"""Ascending stamps, and their thumbnails."""


def thumbnail(luma: NDArray[np.uint8]) -> Floats:
    image = Image.fromarray(luma.astype(np.float32)).resize(THUMBNAIL, Image.Resampling.BOX)
    return np.asarray(image, np.float32).ravel()


class Alignment:
    """`shift_ms`, added to a camera's stamp, gives its helper's for the same moment."""

    def __init__(self, same_origin: bool) -> None:
        self._fixed_ms = 0.0 if same_origin else None  # None while the host's clock is followed
        self._doubts = 0

    def shift_ms(self, by_clocks_ms: float) -> float:
        return by_clocks_ms if self._fixed_ms is None else self._fixed_ms

    def check(
        self, own: Strip, other: Strip, within_ms: float, by_clocks_ms: float, paced: bool
    ) -> None:
        """Move to a shift that is clearly better. `paced` says that both cameras keep time."""
        if len(own[0]) < 3 or len(other[0]) < 3:
            return
        held_ms = self.shift_ms(by_clocks_ms)
        middle = bisect_left(other[0], own[0][0] + held_ms)
        near = slice(max(middle - SEARCH_FRAMES, 0), middle + SEARCH_FRAMES)
        stamps, cells = (np.array(list(islice(each, near.start, near.stop))) for each in other)
        shifts = np.concatenate([[held_ms], stamps - own[0][0]])
        likeness, counts = _compare(own, stamps, cells, shifts, within_ms)
        best = int(likeness.argmax())
        # A shift that the helper has not reached yet has had fewer changes to be judged by.
        fair = counts[0] >= counts[best] or own[0][-1] + held_ms <= stamps[-1] + within_ms
        if likeness[best] >= _LEAST_LIKENESS:
            self._doubts = 0
            if fair and likeness[best] > likeness[0] + _MARGIN:
                self._fixed_ms = float(shifts[best])
        elif len(own[0]) > CHANGES:
            self._doubts += 1
            if paced and self._doubts >= _DOUBTS:
                self._fixed_ms = None
        if not paced and self._fixed_ms is None:
            self._fixed_ms = held_ms  # the host's clock says nothing of such a camera


def _compare(
    own: Strip, stamps: np.ndarray, cells: Floats, shifts: np.ndarray, within_ms: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return how alike the changes are at each shift, up to 1, and how many were compared."""
    times = shifts[:, None] + np.array(own[0])
    places = np.searchsorted((stamps[1:] + stamps[:-1]) / 2, times)
    present = np.abs(stamps[places] - times) <= within_ms
    usable = present[:, 1:] & present[:, :-1] & (places[:, 1:] > places[:, :-1])
    ours, theirs = _directions(np.array(own[1])), _directions(cells[places])
    counts = usable.sum(1)
    # One more in the divisor, so that a few lucky changes count for less than many.
    return ((ours * theirs).sum(2) * usable).sum(1) / (counts + 1), counts


def _directions(cells: Floats) -> Floats:
    changes = np.diff(cells, axis=-2)
    changes -= changes.mean(-1, keepdims=True)  # each camera has its own exposure control
    lengths = np.sqrt((changes**2 + _NOISE**2).sum(-1, keepdims=True))
    return np.asarray(changes / lengths, np.float32)
