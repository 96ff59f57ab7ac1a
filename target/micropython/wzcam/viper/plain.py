"""The run-level code for indices that the host cannot predict."""

from array import array

from ..compat import TYPE_CHECKING, const, micropython, ptr16
from .bits import unsigned

if TYPE_CHECKING:
    from .bits import Writer
    from .transform import Indices

_DC = const(0)
_COUNT = const(1)
_RUN = const(2)
_LEVEL = const(5)
_FRESH_STATES = (64, 32, 8, 8, 8, 8, 8, 8)


class PlainCoder:
    def __init__(self, indices: "Indices", out: "Writer") -> None:
        self._indices, self._out = indices, out
        self._states = array("H", _FRESH_STATES)
        self._positions = array("H", range(64))
        self._values = array("H", range(64))  # index + 4096
        self._dc = self._last_dc = 0

    def start(self) -> None:
        for context in range(8):
            self._states[context] = _FRESH_STATES[context]
        self._last_dc = 0

    def code(self, rank: int, end: int) -> None:
        """Write a block's positions up to `end - 1`."""
        count = self._gather(rank, end)
        self._write(_DC, unsigned(self._dc - self._last_dc))
        self._last_dc = self._dc
        if end > 1:
            self._write(_COUNT, count)
            self._write_ac(count)

    @micropython.viper
    def _gather(self, rank: int, end: int) -> int:
        """Unpack a block's DC index and its AC indices in range; return how many of those."""
        entries = ptr16(self._indices.entries)
        starts = ptr16(self._indices.starts)
        positions = ptr16(self._positions)
        values = ptr16(self._values)
        self._dc = 0
        count = 0
        at = starts[rank]
        while at < starts[rank + 1]:
            position = entries[at] >> 10
            index = (entries[at] & 1023) - 512
            at += 1
            if index == -512:
                index = entries[at] - 4096
                at += 1
            if position == 0:
                self._dc = index
            elif position < end:
                positions[count] = position
                values[count] = index + 4096
                count += 1
        return count

    @micropython.viper
    def _write_ac(self, count: int) -> object:
        following = 1
        positions = ptr16(self._positions)
        values = ptr16(self._values)
        for at in range(count):
            position = positions[at]
            index = values[at] - 4096
            zone = int(following >= 6) + int(following >= 15)
            self._write(_RUN + zone, position - following)
            zone = int(position >= 6) + int(position >= 15)
            self._write(_LEVEL + zone, (index if index > 0 else -index) - 1)
            self._out.u(1, int(index < 0))
            following = position + 1

    @micropython.viper
    def _write(self, context: int, value: int) -> object:
        states = ptr16(self._states)
        state = states[context]
        order = 0
        while state >> (4 + order):
            order += 1
        self._out.eg(order, value)
        states[context] = state + (value if value < 4095 else 4095) - (state >> 3)
