"""Finds which of a helper's stamps goes with each of a camera's, and checks it against content.

Two views of one moment differ by parallax about as much as two moments do. So it is the changes
from frame to frame that are compared, in cells too wide for parallax to matter.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from wzcam.codec.arrays import Floats

CHANGES = 8  # frame-to-frame changes that are compared at once
_CELLS = (3, 12)  # across and down
_LEAST_LIKENESS = 0.55  # how alike two cameras' changes must be to count as the same moment
_MARGIN = 0.15  # how much more alike another lag must be to replace the present one
_FAINT_LIKENESS = 0.08
_NOISE = 0.1  # grey levels of change in a cell's mean that are put down to noise
_MOST_DOUBTS = 2  # failed checks in a row, after which the lag that was found is given up
_MOST_DRIFT_MS = 2.0  # between checks; anything faster is a link's delay, not a clock's drift

Strip = tuple[Sequence[int], Sequence[Floats]]
"""Ascending stamps, and their thumbnails."""


def thumbnail(luma: NDArray[np.uint8]) -> Floats:
    image = Image.fromarray(luma.astype(np.float32)).resize(_CELLS, Image.Resampling.BILINEAR)
    return np.asarray(image, np.float32).ravel()


class Alignment:
    """`shift_ms`, added to a camera's stamp, gives its helper's for the same moment.

    `by_clocks_ms` is always the shift that the frames' times of arrival suggest.
    """

    def __init__(self, same_origin: bool) -> None:
        self._fixed_ms = 0.0 if same_origin else None  # None while the clocks are believed
        self._clocks_then_ms: float | None = None  # set once the pictures have confirmed a shift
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
        shifts = np.concatenate([[held_ms, by_clocks_ms], np.subtract(other[0], own[0][0])])
        likeness, counts = _compare(own, other, shifts, within_ms)
        best = int(likeness.argmax())
        # Dropped frames can leave a sound shift with few changes to be judged by.
        astray = not other[0][0] - within_ms <= own[0][0] + held_ms <= other[0][-1] + within_ms
        judged = 2 * counts[0] > counts[best] or astray
        if judged and likeness[best] >= max(_LEAST_LIKENESS, likeness[0] + _MARGIN):
            self._fixed_ms, self._clocks_then_ms = float(shifts[best]), by_clocks_ms
        elif not paced:
            self._fixed_ms = held_ms  # the host's clock says nothing of such a camera
        elif self._fixed_ms is None:
            return
        elif self._clocks_then_ms is not None:
            drift_ms = np.clip(by_clocks_ms - self._clocks_then_ms, -_MOST_DRIFT_MS, _MOST_DRIFT_MS)
            self._fixed_ms += float(drift_ms)
            self._clocks_then_ms += float(drift_ms)
        elif likeness[0] >= _LEAST_LIKENESS:
            self._clocks_then_ms = by_clocks_ms
        elif judged and len(own[0]) > CHANGES:
            self._doubts += 1 if likeness[0] < likeness[1] + _FAINT_LIKENESS else -self._doubts
            if self._doubts >= _MOST_DOUBTS:
                self._fixed_ms = None


def _compare(
    own: Strip, other: Strip, shifts: np.ndarray, within_ms: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return how alike the changes are at each shift, up to 1, and how many were compared."""
    stamps, times = np.array(other[0]), shifts[:, None] + np.array(own[0])
    places = np.searchsorted((stamps[1:] + stamps[:-1]) / 2, times)
    present = np.abs(stamps[places] - times) <= within_ms
    usable = present[:, 1:] & present[:, :-1] & (places[:, 1:] > places[:, :-1])
    ours, theirs = _directions(np.array(own[1])), _directions(np.array(other[1])[places])
    counts = usable.sum(1)
    # One more in the divisor, so that a few lucky changes count for less than many.
    return ((ours * theirs).sum(2) * usable).sum(1) / (counts + 1), counts


def _directions(cells: Floats) -> Floats:
    changes = np.diff(cells, axis=-2)
    changes -= changes.mean(-1, keepdims=True)  # each camera has its own exposure control
    lengths = np.sqrt((changes**2 + _NOISE**2).sum(-1, keepdims=True))
    return np.asarray(changes / lengths, np.float32)
