"""The adaptive arithmetic code of each block's `changed` decision."""

from array import array

from ..compat import const, micropython, ptr8, ptr16
from .bits import Writer
from .tables import MAP_START

_MOST_SHIFTS = const(2048)
_LONGEST_DECISION = const(11)  # shifts, since a probability never falls below 31 / 32768


class MapCoder:
    def __init__(self) -> None:
        # The last decision can overshoot, and finishing adds 3 bits.
        self.bits = Writer(bytearray(_MOST_SHIFTS // 8 + 2))
        self.probabilities = array("H", [0] * 54)
        self.forget()
        self.start_slice()

    def forget(self) -> None:
        for context in range(54):
            self.probabilities[context] = MAP_START[
                context % 27 // 9 + context % 9 // 3 + context % 3
            ]

    def start_slice(self) -> None:
        self.bits.at = self._shifts = self._low = self._pending = 0
        self._range = 65536

    def room(self) -> int:
        """Return how many decisions can come before the map's length could end the slice."""
        return (_MOST_SHIFTS - self._shifts + _LONGEST_DECISION - 1) // _LONGEST_DECISION

    @micropython.viper
    def code(self, run: object, count: int) -> object:
        """Code decisions, each given as `2 * context + changed`."""
        decisions = ptr8(run)
        probabilities = ptr16(self.probabilities)
        low = int(self._low)
        width = int(self._range)
        for at in range(count):
            context = decisions[at] >> 1
            p = probabilities[context]
            part = (width * p) >> 15
            if decisions[at] & 1:
                width = part
                probabilities[context] = p + ((32768 - p) >> 5)
            else:
                low += part
                width -= part
                probabilities[context] = p - (p >> 5)

            while width <= 16384:
                if low + width <= 32768:
                    self._emit(0)
                elif low >= 32768:
                    self._emit(1)
                    low -= 32768
                else:
                    self._pending = int(self._pending) + 1
                    low -= 16384
                low <<= 1
                width <<= 1
                self._shifts = int(self._shifts) + 1
        self._low = low
        self._range = width

    def finish(self) -> None:
        top = (self._low + 8191) >> 13
        self._emit(top >> 2)
        self.bits.u(2, top & 3)

    def _emit(self, bit: int) -> None:
        self.bits.u(1, bit)
        while self._pending:
            self.bits.u(1, 1 - bit)
            self._pending -= 1
