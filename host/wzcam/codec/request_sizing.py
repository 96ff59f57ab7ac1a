"""Decides how many syndrome bits to ask for: a forecast of the need, and a margin on top."""

import math
from typing import NamedTuple

import numpy as np

from wzcam.codec.arrays import Floats

LEARNING_RATE = 0.25  # the weight of the newest slice in the forecast's running means
PADDING_BITS = 20  # added to both sides of a ratio of lengths, so that tiny ones do not sway it

# The code needs more bits than the model's ideal length. The logarithm of that ratio was fitted
# to codewords of the training clips: long ones, and those made of rare events, lose more.
BASE_LOSS = 0.005  # for a codeword of REFERENCE_BITS
RARE_EVENT_LOSS = 0.045  # more for each unit of the length's variance per bit
LENGTH_LOSS = 0.04  # more for each factor of e in the length
REFERENCE_BITS = 500


class Need(NamedTuple):
    """A codeword's shortest syndrome that decodes, in bits."""

    mean: float
    deviation: float


def needed_bits(ideal_bits: float, variance_per_bit: float) -> float:
    """Return the syndrome that a codeword of this ideal length needs, on average."""
    padded = ideal_bits + PADDING_BITS
    loss = BASE_LOSS + RARE_EVENT_LOSS * variance_per_bit
    return padded * math.exp(loss + LENGTH_LOSS * math.log(padded / REFERENCE_BITS)) - PADDING_BITS


class Forecast:
    """Predicts each codeword's need, with corrections learnt for each stage's first position."""

    def __init__(self) -> None:
        self._bias = [0.0] * 64
        self._mismatch = [0.1**2] * 64
        self._variance_per_bit = [2.0] * 64
        self._bits_per_block: Floats = np.zeros(64, np.float32)

    def need(self, wanted: slice, length: float, variance: float) -> Need:
        """Forecast from the model's own mean and variance of the code length."""
        padded = needed_bits(length, variance / (length + 1)) + PADDING_BITS
        mean = padded * math.exp(self._bias[wanted.start]) - PADDING_BITS
        relative = 0.05**2 + self._mismatch[wanted.start]
        return Need(mean, math.sqrt(2 * variance + relative * mean * mean) + 5)

    def need_ahead(self, wanted: slice, length: float, doubt: float) -> Need:
        """Forecast from a length that is guessed to within a share `doubt`."""
        mean, deviation = self.need(wanted, length, self._variance_per_bit[wanted.start] * length)
        return Need(mean, math.hypot(deviation, doubt * mean))

    def usual_length(self, wanted: slice, blocks: int) -> float:
        """Return the model's length for a stage in recent frames, had they this many blocks."""
        return float(self._bits_per_block[wanted].sum()) * blocks

    def guess_length(self, wanted: slice, moments: Floats, following: slice) -> float | None:
        """Guess the model's length for a stage after `wanted`, which it has not seen yet."""
        usual = self.usual_length(wanted, moments.shape[1])
        if usual < PADDING_BITS:
            return None
        busier = float(moments[0].sum()) / usual
        return self.usual_length(following, moments.shape[1]) * math.pow(busier, 0.8)

    def learn(self, wanted: slice, moments: Floats, ideal_bits: Floats) -> None:
        """Compare the model's (mean or variance, block) lengths with each position's true one."""
        length, variance = moments.sum(1).tolist()
        start = wanted.start
        padded = length + 2 * PADDING_BITS
        error = math.log((ideal_bits.sum() + 2 * PADDING_BITS) / padded) - self._bias[start]
        error = min(max(error, -0.4), 0.4)  # a cut says nothing about the frames after it
        self._bias[start] += LEARNING_RATE * error
        unexplained = error * error - variance / padded**2
        self._mismatch[start] += LEARNING_RATE / 2 * (unexplained - self._mismatch[start])
        self._mismatch[start] = max(self._mismatch[start], 0)
        self._variance_per_bit[start] = variance / (length + 1)
        usual = self._bits_per_block[wanted]
        shares = ideal_bits / max(float(ideal_bits.sum()), 1)
        usual += (0.5 if usual.any() else 1) * (shares * length / moments.shape[1] - usual)


MOST_TRIPS = 9.5  # round trips that an average frame may take, however fast the link
SCARCE_TRIPS = 5  # with fewer round trips a frame, each request covers every stage
LOWEST_PRICE_BITS = 10.0  # the least that the time of one round trip is taken to be worth
HIGHEST_PRICE_BITS = 8000.0  # the most that it is taken to be worth
REQUEST_BYTES = 8  # of a usual top-up's request, and of its answer's label and padding
# These two were chosen on the training clips, by bytes on air over UDP and over a serial line.
COST_SHARE = 0.6  # of a round trip's cost that one codeword bears, since misses share a top-up
LONG_FRAME_TRIPS = 50  # a frame as long as this many round trips' cost is fetched stage by stage
PATIENT_FAILURES = 3  # more failures mean a wrong forecast, as at a cut, so top-ups start to grow

# Margins are in standard deviations of the need, above its mean. The first two numbers are fitted
# to the best policy for a normally distributed need, at a price of one deviation.
FIRST_MARGIN = 0.45  # of a codeword's first ask
TOP_UP_DEVIATIONS = 1.4  # what a failed attempt adds
AHEAD_MARGIN = -0.3  # added for a later stage, whose own better informed ask can make up the rest
OVERLAP_MARGIN = -1.0  # added for an opening ask, if overlapped frames leave time for a top-up
HOPELESS_MARGIN = -1.3  # a shorter syndrome so seldom decodes that it is not tried


class RequestSizer:
    """Trades bits against round trips, by the price in bits that it puts on one round trip.

    A long ask wastes bits, and a short one costs another round trip. That has a cost on air, and a
    price for its time, and the higher of them counts. The price rises while frames take more round
    trips than the link has time for, and falls while they take fewer.
    """

    def __init__(self) -> None:
        self._time_price = 30.0
        self._air_price = LOWEST_PRICE_BITS
        self._frames_short = False
        self._allowed = MOST_TRIPS

    @property
    def trips_scarce(self) -> bool:
        """Whether a frame has time for only a few round trips."""
        return self._allowed < SCARCE_TRIPS

    @property
    def asks_all_stages(self) -> bool:
        """Whether every request, the one for the frame too, should cover all the stages left."""
        return self.trips_scarce or self._frames_short

    def weigh(self, overhead_bytes: float, frame_bits: float) -> None:
        """Take what the link adds to each packet, and the length of a usual frame."""
        cost_bits = 8 * (2 * overhead_bytes + REQUEST_BYTES)
        self._air_price = COST_SHARE * cost_bits
        self._frames_short = frame_bits < LONG_FRAME_TRIPS * cost_bits

    def allow(self, round_trips: float) -> None:
        """Set how many round trips a frame has time for."""
        allowed = min(round_trips, MOST_TRIPS)
        self._scale_time_price((self._allowed / allowed) ** 2.8)
        self._allowed = allowed

    def observe(self, round_trips: int) -> None:
        """Take the number of round trips that a frame took."""
        self._scale_time_price(math.exp(0.7 * min(round_trips / self._allowed - 1, 1)))

    def total(self, need: Need, received: int, failures: int) -> int:
        """Return how long the syndrome should be for the next attempt."""
        first = need.mean + need.deviation * _margin(need, self._price)
        step = need.deviation * min(
            TOP_UP_DEVIATIONS * math.sqrt(self._price / need.deviation), 2.5
        )
        step *= 1.6 ** max(failures - (1 if self.asks_all_stages else PATIENT_FAILURES), 0)
        return math.ceil(max(first, received + (step if failures else 1), 1))

    def total_ahead(self, need: Need) -> int:
        """Return how much to fetch of a later stage, along with an ask that is made anyway."""
        margin = _margin(need, self._price) + (0 if self.asks_all_stages else AHEAD_MARGIN)
        return math.ceil(need.mean + need.deviation * margin) if margin > HOPELESS_MARGIN else 0

    def total_opening(self, need: Need, overlap: bool) -> float:
        """Return how much to ask for before the frame is even captured."""
        for_time = _margin(need, self._time_price) + overlap * OVERLAP_MARGIN
        return need.mean + need.deviation * max(for_time, _margin(need, self._air_price))

    @staticmethod
    def worth_trying(need: Need, received: int) -> bool:
        return received > max(need.mean + HOPELESS_MARGIN * need.deviation, 0)

    @property
    def _price(self) -> float:
        return max(self._time_price, self._air_price)

    def _scale_time_price(self, factor: float) -> None:
        price = factor * self._time_price
        self._time_price = min(max(price, LOWEST_PRICE_BITS), HIGHEST_PRICE_BITS)


def _margin(need: Need, price_bits: float) -> float:
    """Return the first ask's best length, in deviations above the mean."""
    return min(FIRST_MARGIN + 0.5 * math.log(price_bits / need.deviation), 2)
