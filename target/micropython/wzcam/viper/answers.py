"""Answering asks about the slice that is held."""

from ..compat import TYPE_CHECKING
from .checks import Check
from .plain import PlainCoder
from .syndrome import Syndrome
from .tables import BAND_STARTS

if TYPE_CHECKING:
    from .bits import Writer
    from .requests import Ask, Request
    from .slices import Slicer


class Answers:
    def __init__(self, slicer: "Slicer", out: "Writer") -> None:
        self._slicer, self._out = slicer, out
        self._plain = PlainCoder(slicer.indices, out)
        self._syndrome = Syndrome(slicer.indices, slicer.planes)
        self._check = Check(slicer.indices)

    def write(self, request: "Request") -> None:
        """Write the SLICE for a NEXT, or the ANSWER for an ASK."""
        self._out.at = 0
        self._out.u(8, request.sequence << 4 | request.label)
        if request.is_next:
            self._out.append(self._slicer.header)
        for number in range(request.ask_count):
            ask = request.asks[number]
            first, end = BAND_STARTS[ask.first_band], BAND_STARTS[ask.last_band + 1]
            if ask.plain:
                self._plain.answer(ask.offset, ask.count, first, end)
            else:
                is_last = number == request.ask_count - 1
                self._write_syndrome(ask, first, end, request.is_next, is_last)

    def _write_syndrome(
        self, ask: "Ask", first: int, end: int, is_next: int, is_last: bool
    ) -> None:
        out = self._out
        blocks = (self._slicer.indices.coded - ask.piece + ask.pieces - 1) // ask.pieces
        if ask.check_bits > out.limit - out.at:
            return
        if not self._syndrome.build(ask.piece, ask.pieces, blocks, first, end):
            return
        if ask.check_bits:
            self._check.set(0)
            self._check.add_indices(ask.piece, ask.pieces, first, end)
            out.u(ask.check_bits, self._check.top_bits(ask.check_bits))

        count = (ask.count * blocks + 15) >> 4 if is_next else ask.count
        if is_last:
            count += -(out.at + count) & 7
        self._syndrome.write(out, ask.offset, min(count, out.limit - out.at))
