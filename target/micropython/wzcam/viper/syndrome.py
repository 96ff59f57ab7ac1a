"""From indices to a polar syndrome."""

from array import array

from ..compat import TYPE_CHECKING, const, micropython, ptr8, ptr16
from .bits import bit_length
from .tables import BAND_OF, ORDER_WORDS, SYNDROME_ORDER, UNUSUAL_BITS, USUAL_BITS

if TYPE_CHECKING:
    from .bits import Writer
    from .transform import Indices

_MOST_BITS = const(32768)


class Syndrome:
    def __init__(self, indices: "Indices", planes: bytearray) -> None:
        self._indices, self._planes = indices, planes
        self._bits = array("H", range(_MOST_BITS // 16))
        self._offsets = array("H", range(64))  # by position: its first label bit in a block
        self._taken = bytearray(256)  # by word of the order: how many of its bits have been passed
        self._size = self._n = self._block_bits = self._base = 0

    def start(self, blocks: int, first: int, end: int) -> bool:
        """Start a codeword over positions `first` to `end - 1`; return whether it exists."""
        self._block_bits = self._lay_out(first, end)
        total = blocks * self._block_bits
        if not 0 < total <= _MOST_BITS:
            return False
        self._n, self._base = max(5, bit_length(total - 1)), 0
        self._size = 1 << self._n
        return True

    @micropython.viper
    def write(self, writer: object, offset: int, count: int) -> object:
        """Write `count` syndrome bits from `offset` on, or as many as there are."""
        out: Writer = writer  # type: ignore[assignment]
        order = ptr8(SYNDROME_ORDER)
        words = ptr8(ORDER_WORDS)
        usual = ptr8(USUAL_BITS)
        unusual = ptr8(UNUSUAL_BITS)
        taken = ptr8(self._taken)
        for word in range(256):
            taken[word] = 0
        bits = ptr16(self._bits)
        size = int(self._size)
        listed = int(len(SYNDROME_ORDER))  # noqa: RUF046
        at = 0
        cursor = 0
        gathered = 0
        length = 0
        while count > 0 and at < listed:
            word = order[at]
            i = usual[taken[word]]
            taken[word] = taken[word] + 1
            if at == (unusual[cursor] << 8) | unusual[cursor + 1]:
                i = unusual[cursor + 2]
                cursor += 3
            i |= (words[2 * word] << 13) | (words[2 * word + 1] << 5)
            at += 1
            if i >= size:
                continue
            if offset:
                offset -= 1
                continue
            gathered = (gathered << 1) | ((bits[i >> 4] >> (i & 15)) & 1)
            length += 1
            count -= 1
            if length == 24:
                out.u(length, gathered)
                gathered = 0
                length = 0
        out.u(length, gathered)

    @micropython.viper
    def _lay_out(self, first: int, end: int) -> int:
        offsets = ptr16(self._offsets)
        planes = ptr8(self._planes)
        band_of = ptr8(BAND_OF)
        total = 0
        for position in range(first, end):
            offsets[position] = total
            total += planes[band_of[position]]
        return total

    @micropython.viper
    def add(self, first: int, end: int) -> object:
        """Scatter the labels of the blocks that the indices hold, after those added before."""
        n = int(self._n)
        block_bits = int(self._block_bits)
        base = int(self._base)
        bits = ptr16(self._bits)
        offsets = ptr16(self._offsets)
        planes = ptr8(self._planes)
        band_of = ptr8(BAND_OF)
        indices = self._indices
        entries = ptr16(indices.entries)
        starts = ptr16(indices.starts)
        coded = int(indices.coded)
        mask = (1 << n) - 1
        if base == 0:
            for word in range(1 << (n - 4)):
                bits[word] = 0

        for rank in range(coded):
            at = starts[rank]
            while at < starts[rank + 1]:
                position = entries[at] >> 10
                if position >= end:
                    break
                index = (entries[at] & 1023) - 512
                at += 1
                if index == -512:
                    index = entries[at] - 4096
                    at += 1
                if position < first:
                    continue
                label = index & ((1 << planes[band_of[position]]) - 1)
                label ^= label >> 1
                t = base + offsets[position]
                while label:
                    if label & 1:
                        a = (t * 0x4F1B) & mask
                        slot = ((a ^ (a >> ((n + 1) >> 1))) * 0x2C9D) & mask
                        slot ^= slot >> ((n + 1) >> 1)
                        bits[slot >> 4] = bits[slot >> 4] ^ (1 << (slot & 15))
                    label >>= 1
                    t += 1
            base += block_bits
        self._base = base

    @micropython.viper
    def finish(self) -> object:
        """Apply the polar transform."""
        bits = ptr16(self._bits)
        words = int(self._size) >> 4
        for at in range(words):
            x = bits[at]
            x ^= (x >> 1) & 0x5555
            x ^= (x >> 2) & 0x3333
            x ^= (x >> 4) & 0x0F0F
            bits[at] = x ^ (x >> 8)
        span = 1
        while span < words:
            at = span
            while at < words:
                bits[at - span] = bits[at - span] ^ bits[at]
                at = (at + 1) | span
            span <<= 1
