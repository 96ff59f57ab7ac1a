"""Bit fields, most significant bit first, in the wire format's notation."""


class MalformedPacket(Exception):
    """A packet that no correct camera would have sent at this point."""


class BitWriter:
    def __init__(self) -> None:
        self._value = 0
        self.size = 0

    def u(self, value: int, bits: int) -> None:
        if value >> bits:
            raise ValueError(f"{value} does not fit in {bits} unsigned bits")
        self._value = self._value << bits | value
        self.size += bits

    def eg(self, value: int, order: int) -> None:
        if value < 0:
            raise ValueError(f"{value} is negative")
        word = value + (1 << order)
        self.u(word, 2 * word.bit_length() - 1 - order)

    def append(self, other: "BitWriter") -> None:
        self.u(other._value, other.size)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BitWriter) and vars(self) == vars(other)

    def to_bytes(self) -> bytes:
        return (self._value << -self.size % 8).to_bytes((self.size + 7) // 8, "big")


class BitReader:
    def __init__(self, packet: bytes, position: int = 0) -> None:
        self._value = int.from_bytes(packet, "big")
        self._size = 8 * len(packet)
        self.position = position

    def u(self, bits: int) -> int:
        self.position += bits
        if self.position > self._size:
            raise MalformedPacket("the packet ends inside a field")
        return self._value >> (self._size - self.position) & ((1 << bits) - 1)

    def eg(self, order: int) -> int:
        left = max(self._size - self.position, 0)
        zeros = left - (self._value & ((1 << left) - 1)).bit_length()
        if zeros + order >= 32:
            raise MalformedPacket("a number is too long")
        return self.u(2 * zeros + order + 1) - (1 << order)

    def sg(self, order: int) -> int:
        value = self.eg(order)
        return (value + 1) >> 1 if value & 1 else -(value >> 1)

    def finish(self) -> int:
        """Check that only padding is left, and return its length."""
        left = self._size - self.position
        if not 0 <= left < 8 or self.u(left):
            raise MalformedPacket("the packet has the wrong length")
        return left
