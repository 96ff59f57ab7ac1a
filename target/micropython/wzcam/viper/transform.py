"""The 8x8 transform and the quantiser, which fill the store of indices."""

from array import array

from ..compat import TYPE_CHECKING, const, micropython, ptr8, ptr16, ptr32
from .tables import AC_ROUNDING, BAND_OF, DC_ROUNDING, SCALES, ZIGZAG

if TYPE_CHECKING:
    from .planes import Picture

# Added to whatever is stored, since a 64-bit viper would read a negative number back as positive.
_BIAS = const(1 << 20)


class Indices:
    """Blocks' non-zero indices. Those of one block are `entries[starts[rank]:starts[rank + 1]]`.

    An entry is `position << 10 | index + 512`. If the index does not fit, its ten bits are 0 and
    the next entry is `index + 4096`.
    """

    def __init__(self, picture: "Picture", capacity: int, blocks: int) -> None:
        self._picture = picture
        # An array made from a range is sized at once, with no list in between.
        self.entries = array("H", range(capacity))
        self.starts = array("H", range(blocks + 1))
        self.coded = 0
        self.spans = array("H", range(7))  # by band: a number as many bits long as its planes
        self._work = array("i", range(128))

    def clear(self) -> None:
        self.coded = 0
        for band in range(7):
            self.spans[band] = 0

    def add_block(self, column: int, qp: int) -> None:
        """Code a block of the located row. There must be room for 128 entries."""
        self._transform(column)
        used = self._quantise(qp % 6, 19 + qp // 6)
        self.coded += 1
        self.starts[self.coded] = used

    @micropython.viper
    def _transform(self, column: int) -> object:
        """Transform eight rows, then eight columns; each is stored across, to be read along."""
        work = ptr32(self._work)
        picture = self._picture
        samples = ptr8(picture.samples)
        start = int(picture.start) + 8 * column
        pitch = int(picture.pitch)
        for line in range(16):
            if line < 8:
                at = start + line * pitch
                x0 = samples[at]
                x1 = samples[at + 1]
                x2 = samples[at + 2]
                x3 = samples[at + 3]
                x4 = samples[at + 4]
                x5 = samples[at + 5]
                x6 = samples[at + 6]
                x7 = samples[at + 7]
                level = 128
                at = 64 + line
            else:
                at = 8 * line
                x0 = work[at]
                x1 = work[at + 1]
                x2 = work[at + 2]
                x3 = work[at + 3]
                x4 = work[at + 4]
                x5 = work[at + 5]
                x6 = work[at + 6]
                x7 = work[at + 7]
                level = _BIAS
                at = line - 8

            outer = x0 + x7 + x3 + x4
            inner = x1 + x6 + x2 + x5
            work[at] = _BIAS + 8 * (outer + inner - 8 * level)
            work[at + 32] = _BIAS + 8 * (outer - inner)
            outer = x0 + x7 - x3 - x4
            inner = x1 + x6 - x2 - x5
            work[at + 16] = _BIAS + 8 * outer + 4 * inner
            work[at + 48] = _BIAS + 4 * outer - 8 * inner
            x0 -= x7
            x1 -= x6
            x2 -= x5
            x3 -= x4
            work[at + 8] = _BIAS + 12 * x0 + 10 * x1 + 6 * x2 + 3 * x3
            work[at + 24] = _BIAS + 10 * x0 - 3 * x1 - 12 * x2 - 6 * x3
            work[at + 40] = _BIAS + 6 * x0 - 12 * x1 + 3 * x2 + 10 * x3
            work[at + 56] = _BIAS + 3 * x0 - 6 * x1 + 10 * x2 - 12 * x3

    @micropython.viper
    def _quantise(self, table: int, shift: int) -> int:
        """Append the block's entries, and return how many there now are."""
        work = ptr32(self._work)
        zigzag = ptr8(ZIGZAG)
        band_of = ptr8(BAND_OF)
        scales = ptr16(SCALES[table])
        spans = ptr16(self.spans)
        entries = ptr16(self.entries)
        used = int(self.starts[self.coded])
        rounding = int(DC_ROUNDING) << (shift - 8)
        ac_rounding = int(AC_ROUNDING) << (shift - 8)
        for position in range(64):
            value = work[zigzag[position]] - _BIAS
            size = ((value if value > 0 else -value) * scales[position] + rounding) >> shift
            rounding = ac_rounding
            if size:
                index = size if value > 0 else -size
                band = band_of[position]
                spans[band] = spans[band] | (2 * size if value > 0 else 2 * size - 1)
                if size < 512:
                    entries[used] = (position << 10) | (index + 512)
                    used += 1
                else:
                    entries[used] = position << 10
                    entries[used + 1] = index + 4096
                    used += 2
        return used
