"""The body of a one-way packet: classes, the plain code, and syndromes."""

from array import array

from ..compat import TYPE_CHECKING, const
from .bits import bit_length
from .checks import Check
from .plain import PlainCoder
from .policy import SETTLED, SKIP, SYNDROME
from .syndrome import Syndrome
from .tables import BAND_STARTS, STAGE_STARTS, SYNDROME_LENGTHS

if TYPE_CHECKING:
    from .bits import Writer
    from .policy import Policy
    from .transform import Indices

NO_CLASS = const(4)
_CLOSING_BITS = const(32)
_MARGIN_BITS = const(24)
_TOO_LONG = const(1 << 20)


class Body:
    """Takes blocks until one does not fit. Only syndrome blocks stay among the indices."""

    def __init__(self, policy: "Policy", indices: "Indices", out: "Writer") -> None:
        self._policy, self._indices, self._out = policy, indices, out
        self._plain, self._check = PlainCoder(indices, out), Check(indices)
        self._planes = bytearray(7)
        self._syndrome = Syndrome(indices, self._planes)
        self._spans = array("H", range(7))  # as the blocks that were taken left them
        self._lengths, self._trial = array("i", range(4)), array("i", range(4))
        self.start()

    def start(self) -> None:
        self.last, self._skips, self._reserved = NO_CLASS, 0, 0
        self._indices.clear()
        self._plain.start()
        for band in range(7):
            self._spans[band] = self._lengths[band & 3] = 0

    def add(self, kind: int, column: int, distance: int) -> bool:
        """Add a block of the located row, or leave the packet as it was and return False."""
        if kind == SKIP and self.last == SKIP:
            self._skips += 1
            return True
        out, indices, policy = self._out, self._indices, self._policy
        start, rank, reserved = out.at, indices.coded, self._reserved
        if kind != SKIP and len(indices.entries) - indices.starts[rank] < 128:
            return False
        if kind == self.last:
            out.u(1, 1)
        else:
            self._change(kind)
        if kind != SKIP:
            indices.add_block(column, policy.qp_settled if kind == SETTLED else policy.qp_changed)
            self._plain.code(rank, 1 if kind == SYNDROME else 64)
        if kind == SYNDROME:
            _copy(self._trial, self._lengths)
            policy.add_lengths(indices, distance, self._trial)
            reserved = self._bits_for_stages()

        fits = out.at + _CLOSING_BITS + reserved <= out.limit - 32
        if fits and kind == SYNDROME:
            _copy(self._spans, indices.spans)
            _copy(self._lengths, self._trial)
        else:
            _copy(indices.spans, self._spans)
            indices.coded = rank
        if fits:
            self.last, self._skips, self._reserved = kind, 1, reserved
        else:
            out.at = start
        return fits

    def finish(self) -> None:
        out, blocks = self._out, self._indices.coded
        self._change(self.last)
        if not blocks:
            return
        for band in range(1, 7):
            self._planes[band] = bit_length(self._spans[band])
            out.u(4, self._planes[band])
        for stage in range(4):
            first, end = STAGE_STARTS[stage], STAGE_STARTS[stage + 1]
            if self._syndrome.start(blocks, first, end):
                self._syndrome.add(first, end)
                self._syndrome.finish()
                length = SYNDROME_LENGTHS[bit_length(self._label_bits(stage) - 1 | 31)]
                count = min((self._lengths[stage] >> 8) + _MARGIN_BITS, length)
                self._check.set(0)
                self._check.add_indices(0, 1, first, end)
                out.u(12, count)
                out.word(self._check)
                self._syndrome.write(out, 0, count)

    def _change(self, kind: int) -> None:
        if self.last == SKIP:
            self._out.eg(1, self._skips - 1)
        elif self.last != NO_CLASS:
            self._out.u(1, 0)
        self._out.u(2, kind)

    def _label_bits(self, stage: int) -> int:
        bits = 0
        for band in range(1, 7):
            if STAGE_STARTS[stage] <= BAND_STARTS[band] < STAGE_STARTS[stage + 1]:
                width = BAND_STARTS[band + 1] - BAND_STARTS[band]
                bits += bit_length(self._indices.spans[band]) * width
        return bits * self._indices.coded

    def _bits_for_stages(self) -> int:
        total = 24
        for stage in range(4):
            bits = (self._trial[stage] >> 8) + _MARGIN_BITS
            if bits > 4095 or self._label_bits(stage) > 32768:
                return _TOO_LONG
            total += 12 + 32 + bits
        return total


def _copy(to: "array[int]", source: "array[int]") -> None:
    """A slice assignment would allocate."""
    for at in range(len(to)):
        to[at] = source[at]
