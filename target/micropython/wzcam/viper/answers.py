"""The answer to a reply's asks. The reply is kept, and read an ask at a time as packets go out."""

from ..compat import TYPE_CHECKING, const
from . import ring as fields
from .bits import Reader

if TYPE_CHECKING:
    from ..compat import Buffer
    from .bits import Writer
    from .opening import Openings
    from .ring import Ring
    from .strings import Strings

_LONGEST_ANSWER = const(65535)
_PLAIN = const(7)
_REPEAT = const(8)
_ZEROS = const(9)


class Ask:
    def __init__(self) -> None:
        self.slices_on = self.stage = self.piece = self.offset = self.count = 0

    def read(self, bits: Reader) -> bool:
        """Read the next ask, or return False at the end of the list."""
        if bits.malformed or bits.at == bits.limit or not bits.u(1):
            return False
        if bits.u(1):
            self.stage, self.offset, self.count = _REPEAT, bits.eg(8, 1 << 20), bits.eg(8, 65535)
        else:
            self.slices_on, self.stage, self.piece = bits.eg(0, 4095), bits.u(3), bits.eg(0, 8192)
            self.offset, self.count = bits.eg(0, 1 << 20), bits.eg(2, 65535)
        self.count += 1
        return True


class Answers:
    def __init__(
        self, ring: "Ring", strings: "Strings", openings: "Openings", out: "Writer"
    ) -> None:
        self._ring, self._strings, self._openings, self._out = ring, strings, openings, out
        self._reply, self._bits, self._ask = bytearray(256), Reader(), Ask()
        self.sent = 0
        self.left = 0  # bytes of the present ask's present piece; 0 once all is answered
        self._slice = self._source = self._piece = self._last_piece = 0

    def start(self, reply: "Buffer", length: int, asks_at: int) -> None:
        fields.copy(self._reply, 0, reply, 0, length)
        self._bits.start(self._reply, length)
        self._bits.at = asks_at
        self.sent = self._slice = 0
        self._next_ask()

    def send(self) -> None:
        """Write as much of the answer as is left and fits."""
        ask, out = self._ask, self._out
        while self.left and out.at < out.limit:
            count = min(self.left, out.room(), _LONGEST_ANSWER - self.sent)
            offset = ask.offset + ask.count - self.left
            self._ring.at = self._slice
            if self._source == _ZEROS:
                out.u(8 * count, 0)
            elif self._source == _REPEAT:
                self._openings.repeat(offset, count)
            elif self._source == _PLAIN:
                self._strings.write_plain(offset, count)
            else:
                self._strings.write_piece(self._source, self._piece, offset, count)
            self.sent += count
            self.left -= count
            if self.sent == _LONGEST_ANSWER:
                self.left = 0
            elif not self.left and self._piece < self._last_piece:
                self._piece, self.left = self._piece + 1, ask.count
            elif not self.left:
                self._next_ask()

    def _next_ask(self) -> None:
        ask, ring = self._ask, self._ring
        self.left = self._piece = self._last_piece = 0
        if not ask.read(self._bits):
            return
        self.left, self._source = ask.count, ask.stage
        if ask.stage == _REPEAT:
            return
        ring.at = self._slice
        while ask.slices_on and ring.at < self._openings.opened:
            ring.step()
            ask.slices_on -= 1
        self._slice = ring.at
        if ring.at == self._openings.opened or not ring.get(fields.CODED):
            self._source = _ZEROS
        elif ask.stage != _PLAIN:
            self._find_pieces()

    def _find_pieces(self) -> None:
        """Make `_source` the first band of the stage that is asked for, if it has that piece."""
        ask, ring, band = self._ask, self._ring, 0
        for _ in range(ask.stage):
            band = self._strings.stage_end(min(band, 6))
        stage = 0 if band == 7 or ring.get(fields.PLAIN) else ring.get(fields.STAGES + band)
        if not stage or ask.piece > stage >> 10:
            self._source = _ZEROS
        else:
            self._source, self._piece = band, max(ask.piece - 1, 0)
            self._last_piece = (ask.piece or stage >> 10) - 1
            ask.offset += 2 + (stage & 1023)
