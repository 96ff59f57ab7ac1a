"""The rate-compatible punctured turbo code of the classic Wyner-Ziv codecs."""

from bisect import bisect_left, bisect_right
from itertools import accumulate

import numpy as np

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats
from wzcam.papers.classic.codes import common
from wzcam.papers.classic.queries import Bits

PERIOD = 48  # parity bits in one period of the puncturing pattern
STRIDE = 29  # near the golden section of the period, so that any prefix is evenly spread
LEAST_STEP = 8  # a short codeword's blocks are too small to ask for singly


class Turbo:
    """Two recursive encoders, whose parity is sent in blocks taken from each in turn."""

    def __init__(self, length: int) -> None:
        self.length, self.size = length, 2 * length
        self.order = np.argsort(common.hashes(length)).astype(np.int32)
        # Counted from the end, because only later parity protects a bit.
        blocks = [
            np.arange(length - 1 - turn * STRIDE % PERIOD, -1, -PERIOD) + encoder * length
            for turn in range(PERIOD)
            for encoder in range(2)
        ]
        self.sent = np.concatenate(blocks)
        # The first request is for a block from each encoder.
        self._stops = list(accumulate(map(len, blocks)))[1:]

    def parity(self, bits: Bits) -> Bits:
        bits = common.word(bits, self.length, np.uint8)
        both = np.empty(self.size, np.uint8)
        kernels.call("wz_turbo_encode", self.order, bits, self.length, both)
        return both[self.sent]

    def first_ask(self, entropy_bits: float) -> int:
        if entropy_bits < common.CERTAIN_BITS:
            return 0
        stop = bisect_right(self._stops, common.FIRST_SHARE * entropy_bits)
        return self._stops[max(stop - 1, 0)]

    def next_ask(self, have: int) -> int:
        stop = bisect_left(self._stops, have + LEAST_STEP)
        return self._stops[stop] if stop < len(self._stops) else have + LEAST_STEP

    def decode(self, ratios: Floats, parity: Bits) -> Bits | None:
        ratios = common.word(ratios, self.length, np.float32)
        parity = common.prefix(parity, self.size)
        both = np.full(self.size, kernels.lib.WZ_PUNCTURED, np.uint8)
        both[self.sent[: len(parity)]] = parity
        bits = np.empty(self.length, np.uint8)
        found = common.run("wz_turbo_decode", self.order, both, ratios, self.length, bits)
        return bits if found else None
