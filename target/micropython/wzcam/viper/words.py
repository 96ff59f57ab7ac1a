"""32-bit numbers, kept as two halves because a 32-bit MicroPython puts larger ones on the heap."""

from ..compat import micropython


class Word:
    def __init__(self) -> None:
        self.high = self.low = 0

    @micropython.viper
    def set(self, value: int) -> object:
        self.high = (value >> 16) & 0xFFFF
        self.low = value & 0xFFFF

    @micropython.viper
    def add(self, high: int, low: int) -> object:
        low += int(self.low)
        self.high = (int(self.high) + high + (low >> 16)) & 0xFFFF
        self.low = low & 0xFFFF

    @micropython.viper
    def until(self, value: int, most: int) -> int:
        """Return `value` less this word, at most `most`; -1 if `value` lies before it."""
        difference = value - ((int(self.high) << 16) | int(self.low))
        high = (difference >> 16) & 0xFFFF
        if high >= 0x8000:
            return -1
        difference = (high << 16) | (difference & 0xFFFF)
        return difference if difference < most else most

    def copy(self, other: "Word") -> None:
        self.high, self.low = other.high, other.low

    def since(self, earlier: "Word") -> int:
        """Return this word less the other, modulo 2^32, and at most about 2^29."""
        low = self.low - earlier.low
        return min(self.high - earlier.high + (low >> 16) & 0xFFFF, 0x2000) << 16 | low & 0xFFFF

    def top_bits(self, count: int) -> int:
        """Return the top 0 to 28 bits."""
        return (self.high << 12 | self.low >> 4) >> (28 - count)
