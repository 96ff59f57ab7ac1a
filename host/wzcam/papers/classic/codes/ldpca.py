"""LDPCA: Varodayan, Aaron and Girod, "Rate-Adaptive Codes for Distributed Source Coding"."""

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.papers.classic.codes import common
from wzcam.papers.classic.codes.common import MAX_LENGTH
from wzcam.papers.classic.queries import Bits

# Repeated along the word. Bits of high degree settle early, and then help the others.
DEGREES = np.array([2, 3, 7, 3, 2, 3, 12, 3])
FEWEST = 16  # with fewer checks than this, a bit's edges meet and cancel
_REVERSED = np.sum([(np.arange(MAX_LENGTH) >> bit & 1) << 12 - bit for bit in range(13)], axis=0)


class Ldpca:
    """Each parity bit sums the slots from its cut onward, and so splits one check in two."""

    def __init__(self, length: int) -> None:
        self.length = self.size = length
        degrees = DEGREES[np.arange(length) % len(DEGREES)]
        order = np.argsort(degrees, kind="stable").astype(np.int32)
        edges = np.repeat(order, degrees[order])
        slots = len(edges)
        self.owners = np.empty(slots, np.int32)
        common.run("wz_ldpca_graph", edges, common.hashes(slots), slots, self.owners)
        self.cuts = (-(-_REVERSED[:length] * slots // MAX_LENGTH)).astype(np.int32)

    def parity(self, bits: Bits) -> Bits:
        slots = common.word(bits, self.length, np.uint8)[self.owners]
        sums = np.zeros(len(slots) + 1, np.uint8)
        np.bitwise_xor.accumulate(slots, out=sums[1:])
        parity: Bits = sums[self.cuts] ^ sums[-1]
        return parity

    def first_ask(self, entropy_bits: float) -> int:
        if entropy_bits < common.CERTAIN_BITS:
            return 0
        return min(max(FEWEST, int(common.FIRST_SHARE * entropy_bits) // 8 * 8), self.size)

    def next_ask(self, have: int) -> int:
        step = min(have // 8, max(self.length // 66, have // 24))
        return max(FEWEST, have + max(8, step // 8 * 8))

    def decode(self, ratios: Floats, parity: Bits) -> Bits | None:
        ratios = common.word(ratios, self.length, np.float32)
        parity = common.prefix(parity, self.size)
        bits = (ratios < 0).view(np.uint8)
        if not len(parity):
            return bits
        graph = self.owners, len(self.owners), self.cuts
        found = common.run("wz_ldpca_decode", *graph, parity, len(parity), ratios, len(bits), bits)
        return bits if found else None
