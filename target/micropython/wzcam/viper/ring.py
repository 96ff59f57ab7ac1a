"""The slices that the host has not confirmed, oldest first.

A slice is 128 bytes of three-byte fields, then its packed blocks, then its header. A block is a
count of the bytes that follow, then its DC index, then its non-zero AC indices:

    DC:  index + 128;  or 0, then index + 4096 in 16 bits
    AC:  zeros before it << 4 | index & 15;  or three bytes: the position's top 4 bits, 4 zeros, its
         low 2 bits, and index + 4096 in 14 bits

Confirmed slices are dropped by moving the rest down, so that no kernel has to wrap around.
"""

from ..compat import TYPE_CHECKING, const, micropython, ptr8, ptr16, ptr32
from .tables import BAND_OF

if TYPE_CHECKING:
    from .transform import Indices

FIELD_BYTES = const(128)

# A slice's fields. The last three have a value for each band.
SIZE = const(0)
PACKED = const(1)
CODED = const(2)
HEADER_BITS = const(3)
ENDS_FRAME = const(4)
KEY = const(5)
CLOCK = const(6)  # when it was coded: the high half, then the low
OPENING = const(8)  # its length in bytes
PLAIN = const(9)  # the plain code's length in bytes, or 0 if the opening has syndromes
SIZING = const(10)  # heard mod 8 << 7 | new stages << 6 | starts
PLANES = const(11)
LOADS = const(18)
STAGES = const(25)  # pieces << 10 | length, at the band that starts a stage with label bits


class Ring:
    def __init__(self, size: int, indices: "Indices") -> None:
        self.data, self._indices = bytearray(size), indices
        self.at = 0  # the slice that `get`, `put` and `rewind` are about
        self.cursor = self.rank = 0  # the block that `pack` or `unpack` comes to next
        self.clear()

    def clear(self) -> None:
        self.used = self.frames = 0

    def free(self) -> int:
        return len(self.data) - self.used

    def get(self, field: int) -> int:
        data, at = self.data, self.at + 3 * field
        return data[at] << 16 | data[at + 1] << 8 | data[at + 2]

    def put(self, field: int, value: int) -> None:
        data, at = self.data, self.at + 3 * field
        data[at], data[at + 1], data[at + 2] = value >> 16, value >> 8 & 255, value & 255

    def step(self) -> None:
        self.at += self.get(SIZE)

    def rewind(self) -> None:
        self.cursor, self.rank = self.at + FIELD_BYTES, 0

    def drop(self, count: int) -> int:
        """Drop the oldest slices, and return how far the rest moved."""
        self.at = 0
        for _ in range(count):
            self.frames -= self.get(ENDS_FRAME)
            self.step()
        self.used -= self.at
        if count:
            copy(self.data, 0, self.data, self.at, self.used)
        return self.at

    @micropython.viper
    def pack(self, load: int, band_loads: object) -> object:
        """Append the one block that the indices hold. Each AC index adds `load` to its band's."""
        data = ptr8(self.data)
        entries = ptr16(self._indices.entries)
        loads = ptr32(band_loads)
        band_of = ptr8(BAND_OF)
        end = int(self._indices.starts[1])
        start = int(self.cursor)
        data[start + 1] = 128
        out = start + 2
        following = 1
        at = 0
        while at < end:
            position = entries[at] >> 10
            value = (entries[at] & 1023) + 3584
            at += 1
            if value == 3584:
                value = entries[at]
                at += 1
            if position:
                band = band_of[position]
                loads[band] = loads[band] + load
                zeros = position - following
                following = position + 1
                out += 1
                if zeros < 16 and (value - 4088) & 0xFFFF < 16:
                    data[out - 1] = (zeros << 4) | (value & 15)
                    continue
                data[out - 1] = (position >> 2) << 4
                value |= (position & 3) << 14
            elif (value - 3969) & 0xFFFF < 255:
                data[start + 1] = value - 3968
                continue
            else:
                data[start + 1] = 0
            data[out] = value >> 8
            data[out + 1] = value & 255
            out += 2
        data[start] = out - start - 1
        self.cursor = out

    @micropython.viper
    def unpack(self, wanted: int, step: int, coded: int, end: int) -> int:
        """Fill the indices with ranks `wanted`, `wanted + step` and so on, as many as fit.

        Positions from `end` on are left out. Return how many blocks the indices now hold.
        """
        data = ptr8(self.data)
        indices = self._indices
        entries = ptr16(indices.entries)
        starts = ptr16(indices.starts)
        last_start = int(len(indices.entries)) - 128  # noqa: RUF046
        most = int(len(indices.starts)) - 1  # noqa: RUF046
        cursor = int(self.cursor)
        rank = int(self.rank)
        count = 0
        used = 0
        while rank < coded and count < most and used <= last_start:
            at = cursor + 1
            cursor = at + data[cursor]
            rank += 1
            if rank <= wanted:
                continue
            wanted += step
            position = -1
            while at < cursor:
                byte = data[at]
                at += 1
                if position < 0:
                    index = byte - 128
                    position = 0
                else:
                    index = ((byte + 8) & 15) - 8
                    position += (byte >> 4) + 1
                    if index == 0:
                        position = (byte >> 2) | (data[at] >> 6)
                        byte = 0
                if byte == 0:
                    index = (((data[at] & 63) << 8) | data[at + 1]) - 4096
                    at += 2
                if position >= end:
                    break
                if (index + 511) & 0xFFFF > 1022:
                    entries[used] = position << 10
                    entries[used + 1] = index + 4096
                    used += 2
                elif index:
                    entries[used] = (position << 10) | (index + 512)
                    used += 1
            count += 1
            starts[count] = used
        self.cursor = cursor
        self.rank = rank
        indices.coded = count
        return count


@micropython.viper
def copy(to: object, at: int, source: object, start: int, count: int) -> object:
    """Copy upward from the first byte. A slice assignment would allocate."""
    out = ptr8(to)
    data = ptr8(source)
    for offset in range(count):
        out[at + offset] = data[start + offset]
