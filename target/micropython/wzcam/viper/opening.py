"""Sizing slices' openings, and the byte stream that they make."""

from ..compat import TYPE_CHECKING
from . import ring as fields
from .bits import Writer
from .tables import BAND_STARTS

if TYPE_CHECKING:
    from .orders import Orders
    from .ring import Ring
    from .strings import Strings


class Openings:
    def __init__(self, ring: "Ring", strings: "Strings", orders: "Orders", out: Writer) -> None:
        self._ring, self._strings, self._orders, self._out = ring, strings, orders, out
        self._tail = Writer(bytearray(48))  # the head, from the header's last part of a byte
        self.start()

    def start(self) -> None:
        self.sending = 0  # where the first slice lies that is not wholly sent
        self.opened = 0  # where the first lies that is not opened
        self.sent_slices = 0  # how many that the ring holds are wholly sent
        self.offset = self._within = self._starts = 0
        self._strings.forget()

    def confirm(self, count: int) -> None:
        if count:
            moved = self._ring.drop(count)
            self.sending -= moved
            self.opened -= moved
            self.sent_slices -= count
            self._strings.forget()

    def send(self, heard: int) -> None:
        """Write as much of the byte stream as is left and fits."""
        ring, out = self._ring, self._out
        while self.sending < ring.used and out.at < out.limit:
            ring.at = self.sending
            if self.opened == ring.at:
                self._open(heard)
            count = min(ring.get(fields.OPENING) - self._within, out.room())
            self._write(self._within, count)
            self.offset = self.offset + count & 0xFFFFF
            self._within += count
            if self._within == ring.get(fields.OPENING):
                self.sending, self._within = self.opened, 0
                self.sent_slices += 1

    def repeat(self, offset: int, count: int) -> None:
        ring = self._ring
        ring.at = 0
        while count and ring.at < self.opened:
            length = ring.get(fields.OPENING)
            if offset < length:
                taken = min(length - offset, count)
                self._write(offset, taken)
                count -= taken
            offset = max(offset - length, 0)
            ring.step()
        self._out.u(8 * count, 0)

    def _open(self, heard: int) -> None:
        ring, starts = self._ring, self._orders.starts
        ring.put(fields.SIZING, (heard & 7) << 7 | (starts != self._starts) << 6 | starts)
        body = plain = 0
        if ring.get(fields.CODED):
            for band in range(7):
                ring.put(fields.STAGES + band, 0)
                if (2 * starts + 1) >> band & 1:
                    body += self._size_stage(band)
            unpredictable = ring.get(fields.KEY) and self._orders.margin
            if unpredictable or body >= 5 * ring.get(fields.PACKED) >> 3:
                body = plain = self._strings.plain_length()
            else:
                self._starts = starts
        ring.put(fields.PLAIN, plain)
        ring.put(fields.OPENING, (ring.get(fields.HEADER_BITS) >> 3) + self._make_tail() + body)
        self.opened += ring.get(fields.SIZE)

    def _size_stage(self, first: int) -> int:
        """Note a stage's pieces and their length, and return its bytes in the opening."""
        ring, blocks, gain = self._ring, self._ring.get(fields.CODED), self._orders.gains[first]
        bits = load = 0
        for band in range(first, self._strings.stage_end(first)):
            bits += ring.get(fields.PLANES + band) * (BAND_STARTS[band + 1] - BAND_STARTS[band])
            load += ring.get(fields.LOADS + band)
        if not bits:
            return 0
        load = min(load, (1 << 22) - 1)
        n = (load >> 8) * gain + ((load & 255) * gain >> 8)  # in parts, to stay a small integer
        pieces = min(max(-(-blocks // (32768 // bits)), n + 2047 >> 11), blocks)
        m, root = n // pieces, 5
        while root < 64 and (root + 1) * (root + 1) <= m + 32:  # past 64, m alone fills 512 bytes
            root += 1
        length = min(m + (self._orders.margin * root >> 3) + 7 >> 3, 512)
        length = 0 if ring.get(fields.KEY) else length
        ring.put(fields.STAGES + first, pieces << 10 | length)
        return pieces * (2 + length)

    def _header_at(self) -> int:
        return self._ring.at + fields.FIELD_BYTES + self._ring.get(fields.PACKED)

    def _make_tail(self) -> int:
        ring, tail = self._ring, self._tail
        bits, sizing = ring.get(fields.HEADER_BITS), ring.get(fields.SIZING)
        tail.at = bits & 7
        if tail.at:
            tail.buffer[0] = ring.data[self._header_at() + (bits >> 3)]
        if ring.get(fields.PLAIN):
            tail.u(1, 1)
            tail.eg(8, ring.get(fields.PLAIN))
        elif ring.get(fields.CODED):
            tail.u(5, sizing >> 6)
            if sizing & 64:
                tail.u(6, sizing)
            for band in range(7):
                stage = ring.get(fields.STAGES + band)
                if stage:
                    tail.eg(0, (stage >> 10) - 1)
                    tail.eg(4, stage & 1023)
        return tail.finish()

    def _write(self, offset: int, count: int) -> None:
        """Write `count` bytes of the selected slice's opening, which has that many."""
        ring, out = self._ring, self._out
        whole = ring.get(fields.HEADER_BITS) >> 3
        head, end = whole + self._make_tail(), offset + count
        while offset < end:
            if offset < whole:
                count = min(whole, end) - offset
                out.copy(ring.data, self._header_at() + offset, count)
            elif offset < head:
                count = min(head, end) - offset
                out.copy(self._tail.buffer, offset - whole, count)
            elif ring.get(fields.PLAIN):
                count = end - offset
                self._strings.write_plain(offset - head, count)
            else:
                count = self._write_piece(offset - head, end - offset)
            offset += count

    def _write_piece(self, offset: int, most: int) -> int:
        """Write from the one piece that lies `offset` bytes past the head; return how much."""
        band = 0
        while True:
            stage = self._ring.get(fields.STAGES + band)
            each = 2 + (stage & 1023)
            if offset < (stage >> 10) * each:
                count = min(each - offset % each, most)
                self._strings.write_piece(band, offset // each, offset % each, count)
                return count
            offset -= (stage >> 10) * each
            band += 1
