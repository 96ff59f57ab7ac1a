"""The adaptive arithmetic code of each block's `changed` decision."""

from array import array

from ..compat import micropython, ptr16
from .bits import Writer
from .tables import MAP_START


class MapCoder:
    def __init__(self, mtu: int) -> None:
        self.most_shifts = 8 * (min(mtu, 288) - 32)
        # The last decision can overshoot by 11 shifts, and finishing adds 3 bits.
        self.bits = Writer(bytearray(self.most_shifts // 8 + 2))
        self._probabilities = array("H", [0] * 54)
        self.forget()
        self.start_slice()

    def forget(self) -> None:
        for context in range(54):
            self._probabilities[context] = MAP_START[
                context % 27 // 9 + context % 9 // 3 + context % 3
            ]

    def start_slice(self) -> None:
        self.bits.at = self.shifts = self._low = self._pending = 0
        self._range = 65536

    @micropython.viper
    def code(self, context: int, changed: int) -> object:
        probabilities = ptr16(self._probabilities)
        p = probabilities[context]
        low = int(self._low)
        width = int(self._range)
        part = (width * p) >> 15
        if changed:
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
            self.shifts = int(self.shifts) + 1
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
