"""Forecasts a codeword's need from the load that the camera counted, before the model has seen it.

The constants were chosen on the training clips. What depends on the model is learnt as it decodes.
"""

import math
from collections import deque
from collections.abc import Sequence

from wzcam.codec.request_sizing import Need
from wzcam.transport.protocol.types import Sizing, Slice

FIRST_GAINS = (0.36, 0.22, 0.20, 0.26)  # bits for each unit of load, before any frame is decoded
FIRST_LOAD = 60.0  # the weight of those guesses, in units of load
LARGEST_GAIN = 4.0  # that an order can hold
GAIN_MEMORY = 0.72  # the share of a learnt gain's weight that survives a frame
PLAIN_BLOCK_LOAD, PLAIN_INDEX_LOAD = 10, 13  # usual in a slice so dense that it comes plainly
FIRST_USUAL_LOAD = 1500.0
USUAL_RATE = 0.2  # the weight of the newest frame in a stage's usual load

# A forecast of n bits is off by ROOT_DEVIATION * sqrt(n), and by a share of n that is learnt.
ROOT_DEVIATION = 2.1
ROOT_PADDING = 32  # added to n under the root, as the camera does
FIRST_SHARE = 0.15
FIRST_SHARE_WEIGHT = 16.0  # in codewords
SHARE_MEMORY = 0.982  # what survives each codeword
LEAST_SHARE = 0.05
LARGEST_ERROR = 0.4  # as a share; a cut says nothing about the frames after it
SHORT_BITS = 200  # a codeword of this length counts half, since chance rules short ones
CHANCE_VARIANCE = 0.6  # for each bit; the part of the errors that the root already covers
FIRST_DOUBT = 0.15  # how far off the first gains are, as a share
DOUBT_MEMORY = 0.6  # what survives of that doubt with each frame


class LoadForecast:
    """Learns each stage's gain, and how far a gain that is `lag` frames old is off."""

    def __init__(self, lag: int) -> None:
        self.usual_loads = [FIRST_USUAL_LOAD] * len(FIRST_GAINS)
        self._loads = [FIRST_LOAD] * len(FIRST_GAINS)
        self._needs = [FIRST_LOAD * gain for gain in FIRST_GAINS]
        self._past_gains: deque[list[float]] = deque(maxlen=lag)
        self._variance, self._weight = FIRST_SHARE**2, FIRST_SHARE_WEIGHT
        self._frames = 0

    def gain(self, stage: int) -> float:
        return self._needs[stage] / self._loads[stage]

    def need(self, stage: int, load: float) -> Need:
        mean = max(self.gain(stage) * load, 1)
        doubt = FIRST_DOUBT * DOUBT_MEMORY**self._frames
        variance = max(self._variance, LEAST_SHARE**2) + doubt**2
        return Need(mean, math.sqrt(ROOT_DEVIATION**2 * (mean + ROOT_PADDING) + variance * mean**2))

    def learn(self, stage: int, load: float, need: float, pieces: int) -> None:
        """Take the load and the need that each of a stage's pieces had."""
        if self._past_gains:
            padded = self._past_gains[0][stage] * load + ROOT_PADDING
            error = min(abs(need + ROOT_PADDING - padded) / padded, LARGEST_ERROR)
            weight = padded / (padded + SHORT_BITS)
            self._weight = SHARE_MEMORY * self._weight + weight
            unexplained = error**2 - CHANCE_VARIANCE / padded
            self._variance += weight / self._weight * (unexplained - self._variance)
        self._needs[stage] = GAIN_MEMORY * self._needs[stage] + pieces * need
        self._loads[stage] = GAIN_MEMORY * self._loads[stage] + pieces * load
        rate = max(USUAL_RATE, 1 / (self._frames + 1))
        self.usual_loads[stage] += rate * (pieces * load - self.usual_loads[stage])

    def end_frame(self) -> None:
        self._frames += 1
        self._past_gains.append([self.gain(stage) for stage in range(len(FIRST_GAINS))])

    def raise_gain(self, stage: int, gain: float) -> None:
        self._needs[stage] = max(self._needs[stage], min(gain, LARGEST_GAIN) * self._loads[stage])

    def learn_unloaded(self, blocks: int, counts: Sequence[int], need: float) -> None:
        """Take a slice that hid its loads, or gains that are too high would never come down.

        `counts` has the non-zero indices of each stage after the first.
        """
        loads = [PLAIN_BLOCK_LOAD * blocks, *(PLAIN_INDEX_LOAD * count for count in counts)]
        usual = sum(self.gain(stage) * load for stage, load in enumerate(loads))
        rate = (1 - GAIN_MEMORY) * need / (need + len(loads) * SHORT_BITS)
        self._needs = [each * (1 + rate * (need / usual - 1)) for each in self._needs]


def bits_before_margin(length: float, margin_q3: int) -> float:
    """Return the m for which a camera sends `length` bits, which is m + margin * sqrt(m + 32)."""
    margin = margin_q3 / 8
    root = (math.sqrt(margin**2 + 4 * (length + ROOT_PADDING)) - margin) / 2
    return max(root**2 - ROOT_PADDING, 1)


def piece_loads(header: Slice, stages: Sequence[tuple[int, int]]) -> dict[int, float]:
    """Return the load of a piece of each stage, by its number, from the length that it was given.

    A stage is left out unless the camera cut the slice into `stages`, under orders that we know.
    """
    sizing: Sizing | None = header.sizing
    sent = [(each.first_band, each.last_band) for each in header.sent]
    if sizing is None or not sent == list(sizing.stages) == list(stages):
        return {}
    # Rounding up to a byte adds 3 bits on average.
    return {
        number: bits_before_margin(8 * stage.length - 3, sizing.margin_q3) * 256 / gain_q8
        for number, (stage, gain_q8) in enumerate(zip(header.sent, sizing.gains_q8, strict=True))
        if stage.pieces and gain_q8
    }
