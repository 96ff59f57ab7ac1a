"""The strings of the ring's selected slice: its pieces' syndromes, and its plain code.

They are not stored, but made again from the packed blocks. The last codeword and the place in the
last plain code are kept, since the next packet usually carries on from there.
"""

from ..compat import TYPE_CHECKING
from . import ring as fields
from .bits import Writer
from .checks import Check
from .plain import PlainCoder
from .syndrome import Syndrome
from .tables import BAND_STARTS

if TYPE_CHECKING:
    from .ring import Ring
    from .transform import Indices


class Strings:
    def __init__(self, ring: "Ring", indices: "Indices", out: Writer) -> None:
        self._ring, self._out = ring, out
        self._planes = bytearray(7)
        self._syndrome, self._check = Syndrome(indices, self._planes), Check(indices)
        self._block = Writer(bytearray(320))  # one block's plain code, at its longest
        self._plain = PlainCoder(indices, self._block)
        self._codeword = self._offset = self._cursor = self._rank = 0
        self.forget()

    def forget(self) -> None:
        """Call this when slices move."""
        self._codeword_slice = self._plain_slice = -1

    def stage_end(self, band: int) -> int:
        """Return the band after the stage that starts at `band`."""
        starts = self._ring.get(fields.SIZING) & 63 | 64
        while not starts >> band & 1:
            band += 1
        return band + 1

    def write_piece(self, band: int, piece: int, offset: int, count: int) -> None:
        """Write `count` bytes of a piece's string, for the stage that starts at `band`."""
        out = self._out
        end = out.at + 8 * count
        if self._codeword_slice != self._ring.at or self._codeword != piece << 3 | band:
            self._codeword_slice, self._codeword = self._ring.at, piece << 3 | band
            self._build(band, piece)
        while offset < 2 and out.at < end:
            out.u(8, self._check.high >> 8 - 8 * offset)
            offset += 1
        self._syndrome.write(out, 8 * (offset - 2), end - out.at)
        out.u(end - out.at, 0)

    def write_plain(self, offset: int, count: int) -> None:
        """Write `count` bytes of the plain string."""
        out, end = self._out, offset + count
        while offset < end and self._seek(offset):
            taken = min(self._offset + (self._block.at >> 3), end) - offset
            out.copy(self._block.buffer, offset - self._offset, taken)
            offset += taken
        out.u(8 * (end - offset), 0)

    def plain_length(self) -> int:
        self._seek(1 << 24)
        return self._offset + (self._block.at >> 3)

    def _build(self, band: int, piece: int) -> None:
        ring, syndrome = self._ring, self._syndrome
        pieces, coded = ring.get(fields.STAGES + band) >> 10, ring.get(fields.CODED)
        first, end = BAND_STARTS[band], BAND_STARTS[self.stage_end(band)]
        for each in range(7):
            self._planes[each] = ring.get(fields.PLANES + each)
        syndrome.start((coded - piece + pieces - 1) // pieces, first, end)
        self._check.set(0)
        ring.rewind()
        while piece < coded:
            count = ring.unpack(piece, pieces, coded, end)
            syndrome.add(first, end)
            self._check.add_indices(piece, pieces, first, end)
            piece += count * pieces
        syndrome.finish()

    def _seek(self, offset: int) -> bool:
        """Code blocks until `_block` has the byte at `offset`; return False if there is none."""
        ring, block = self._ring, self._block
        if self._plain_slice != ring.at or offset < self._offset:
            self._plain_slice, self._offset, block.at = ring.at, 0, 0
            self._plain.start()
            ring.rewind()
        else:
            ring.cursor, ring.rank = self._cursor, self._rank
        coded = ring.get(fields.CODED)
        while offset >= self._offset + (block.at >> 3) and ring.rank < coded:
            self._offset += block.at >> 3
            block.buffer[0] = block.buffer[block.at >> 3]
            block.at &= 7
            ring.unpack(ring.rank, 1, ring.rank + 1, 64)
            self._plain.code(0, 64)
            if ring.rank == coded:
                block.finish()
        self._cursor, self._rank = ring.cursor, ring.rank
        return offset < self._offset + (block.at >> 3)
