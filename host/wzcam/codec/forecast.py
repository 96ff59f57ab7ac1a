"""Guesses how many syndrome bits a codeword will need, and learns from each that is decoded."""

import math
from typing import NamedTuple

import numpy as np

from wzcam.codec.arrays import Floats

MEMORY = 0.25  # the weight of the newest slice in the running means
SHORT = 20  # bits; keeps ratios of tiny lengths sane


class Need(NamedTuple):
    """A codeword's shortest syndrome that decodes, in bits."""

    mean: float
    deviation: float


class Forecast:
    """Corrections are kept by the position at which a stage starts."""

    def __init__(self) -> None:
        self._bias = [0.0] * 64
        self._mismatch = [0.1**2] * 64
        self._variance_a_bit = [2.0] * 64
        self._bits_a_block: Floats = np.zeros(64, np.float32)

    def need(self, wanted: slice, length: float, variance: float) -> Need:
        """Forecast from the model's own mean and variance of the code length."""
        # Fitted on training codewords: long ones, and those made of rare events, lose more.
        loss = 0.005 + 0.045 * variance / (length + 1) + 0.04 * math.log((length + SHORT) / 500)
        mean = (length + SHORT) * math.exp(loss + self._bias[wanted.start]) - SHORT
        relative = 0.05**2 + self._mismatch[wanted.start]
        return Need(mean, math.sqrt(2 * variance + relative * mean * mean) + 5)

    def need_ahead(self, wanted: slice, length: float, doubt: float) -> Need:
        """Forecast from a length that is guessed to within a share `doubt`."""
        mean, deviation = self.need(wanted, length, self._variance_a_bit[wanted.start] * length)
        return Need(mean, math.hypot(deviation, doubt * mean))

    def usual_length(self, wanted: slice, blocks: int) -> float:
        """Return the model's length for a stage in recent frames, had they this many blocks."""
        return float(self._bits_a_block[wanted].sum()) * blocks

    def guess_length(self, wanted: slice, moments: Floats, following: slice) -> float | None:
        """Guess the model's length for a stage after `wanted`, which it has not seen yet."""
        usual = self.usual_length(wanted, moments.shape[1])
        if usual < SHORT:
            return None
        busier = float(moments[0].sum()) / usual
        return self.usual_length(following, moments.shape[1]) * math.pow(busier, 0.8)

    def learn(self, wanted: slice, moments: Floats, ideal_bits: Floats) -> None:
        """Compare the model's (mean or variance, block) lengths with each position's true one."""
        length, variance = moments.sum(1).tolist()
        start = wanted.start
        error = math.log((ideal_bits.sum() + 2 * SHORT) / (length + 2 * SHORT)) - self._bias[start]
        error = min(max(error, -0.4), 0.4)  # a cut says nothing about the frames after it
        self._bias[start] += MEMORY * error
        unexplained = error * error - variance / (length + 2 * SHORT) ** 2
        self._mismatch[start] += MEMORY / 2 * (unexplained - self._mismatch[start])
        self._mismatch[start] = max(self._mismatch[start], 0)
        self._variance_a_bit[start] = variance / (length + 1)
        usual = self._bits_a_block[wanted]
        shares = ideal_bits / max(float(ideal_bits.sum()), 1)
        usual += (0.5 if usual.any() else 1) * (shares * length / moments.shape[1] - usual)
