"""Bit fields, most significant bit first."""

from ..compat import TYPE_CHECKING, const, micropython, ptr8

if TYPE_CHECKING:
    from ..compat import Buffer
    from .words import Word

# No field of a reply may reach 2^23, so a longer Exp-Golomb word is malformed whatever it holds.
_LONGEST_WORD = const(24)


@micropython.viper
def bit_length(value: int) -> int:
    length = 0
    while value >> length:
        length += 1
    return length


def unsigned(value: int) -> int:
    return 2 * value - 1 if value > 0 else -2 * value


class Writer:
    """Bits past the buffer's end are counted but not stored, and `at` may be moved back."""

    def __init__(self, buffer: bytearray) -> None:
        self.buffer = buffer
        self.limit = 8 * len(buffer)
        self.at = 0

    @micropython.viper
    def u(self, count: int, value: int) -> object:
        """Write a value's low `count` bits. Only 0 may be written in more than 32."""
        out = ptr8(self.buffer)
        at = int(self.at)
        limit = int(self.limit)
        self.at = at + count
        while count > 0 and at < limit:
            free = 8 - (at & 7)
            taken = count if count < free else free
            count -= taken
            mask = ((1 << taken) - 1) << (free - taken)
            bits = ((value >> count) << (free - taken)) & mask
            out[at >> 3] = (out[at >> 3] & (0xFF ^ mask)) | bits
            at += taken

    @micropython.viper
    def eg(self, order: int, value: int) -> object:
        word = value + (1 << order)
        zeros = 0
        while word >> (order + zeros + 1):
            zeros += 1
        if zeros:
            self.u(zeros, 0)
        self.u(order + zeros + 1, word)

    def sg(self, order: int, value: int) -> None:
        self.eg(order, unsigned(value))

    def word(self, word: "Word") -> None:
        self.u(16, word.high)
        self.u(16, word.low)

    def room(self) -> int:
        """Return how many whole bytes still fit."""
        return self.limit - self.at >> 3

    def copy(self, source: "Buffer", start: int, count: int) -> None:
        for at in range(start, start + count):
            self.u(8, source[at])

    def append(self, other: "Writer") -> None:
        whole, rest = other.at >> 3, other.at & 7
        self.copy(other.buffer, 0, whole)
        if rest:
            self.u(rest, other.buffer[whole] >> (8 - rest))

    def finish(self) -> int:
        """Pad to a whole byte, and return the length in bytes."""
        self.u(-self.at & 7, 0)
        return self.at >> 3


class Reader:
    """Sets `malformed` and gives zeros where another would raise, since raising allocates."""

    def __init__(self) -> None:
        self.start(b"", 0)

    def start(self, packet: "Buffer", length: int) -> None:
        self._packet = packet
        self.at = 0
        self.limit = 8 * length
        self.malformed = False

    def require(self, condition: bool) -> None:
        if not condition:
            self.malformed = True

    @micropython.viper
    def u(self, count: int) -> int:
        packet = ptr8(self._packet)
        at = int(self.at)
        end = at + count
        if end > int(self.limit):
            self.malformed = True
            return 0
        value = 0
        while at < end:
            value = (value << 1) | ((packet[at >> 3] >> (7 - (at & 7))) & 1)
            at += 1
        self.at = end
        return value

    def qp(self) -> int:
        qp = self.u(6)
        self.require(qp <= 51)
        return qp

    def eg(self, order: int, most: int) -> int:
        length = order
        while length < _LONGEST_WORD and not self.u(1):
            length += 1
        value = (1 << length) + self.u(length) - (1 << order)
        self.require(value <= most)
        return min(value, most)
