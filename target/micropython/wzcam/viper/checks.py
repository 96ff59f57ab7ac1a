"""The hashes by which the host knows that it decoded the camera's indices.

`mix` is spelled out twice, because a call for each index would cost more than the hash. Its
constants are multiplied in halves: viper has no literals beyond 30 bits.
"""

from ..compat import TYPE_CHECKING, micropython, ptr16
from .words import Word

if TYPE_CHECKING:
    from .transform import Indices


class Hash(Word):
    """A sum of hashes."""

    @micropython.viper
    def add_hash(self, high: int, low: int) -> object:
        x = (high << 16) + low
        x = x * 0x79B1 + ((x * 0x9E37) << 16)
        x ^= (x >> 15) & 0x1FFFF
        x = x * 0xCA6B + ((x * 0x85EB) << 16)
        x ^= (x >> 13) & 0x7FFFF
        self.add((x >> 16) & 0xFFFF, x & 0xFFFF)

    def mix(self) -> None:
        """Replace the sum by its hash."""
        high, low = self.high, self.low
        self.set(0)
        self.add_hash(high, low)


class Check(Hash):
    def __init__(self, indices: "Indices", squared: bool = False) -> None:
        super().__init__()
        self._squared = int(squared)
        self._indices = indices

    @micropython.viper
    def add_indices(self, rank: int, step: int, first: int, end: int) -> object:
        """Add positions `first` to `end - 1` of the blocks, whose ranks go up from `rank`."""
        squared = int(self._squared)
        indices = self._indices
        entries = ptr16(indices.entries)
        starts = ptr16(indices.starts)
        coded = int(indices.coded)
        total = 0
        for block in range(coded):
            at = starts[block]
            while at < starts[block + 1]:
                position = entries[at] >> 10
                if position >= end:
                    break
                index = (entries[at] & 1023) - 512
                at += 1
                if index == -512:
                    index = entries[at] - 4096
                    at += 1
                if position >= first:
                    x = (rank << 19) | (position << 13) | (index & 0x1FFF)
                    x = x * 0x79B1 + ((x * 0x9E37) << 16)
                    x ^= (x >> 15) & 0x1FFFF
                    x = x * 0xCA6B + ((x * 0x85EB) << 16)
                    x ^= (x >> 13) & 0x7FFFF
                    total += x * x if squared else x
            rank += step
        self.add((total >> 16) & 0xFFFF, total & 0xFFFF)
