"""Bit fields, most significant bit first."""

from collections.abc import Iterable


class MalformedError(ValueError):
    """A packet breaks the format."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise MalformedError(fault)


def unsigned(value: int) -> int:
    """Return the number that `sg` writes for a signed one."""
    return 2 * value - 1 if value > 0 else -2 * value


def signed(value: int) -> int:
    """Undo `unsigned`."""
    return (value + 1) // 2 if value % 2 else -value // 2


class Writer:
    """Collects bits, and remembers which field each belongs to so that a mismatch can be named."""

    def __init__(self) -> None:
        self.bits: list[int] = []
        self.fields: list[tuple[int, str]] = []

    def __len__(self) -> int:
        return len(self.bits)

    def begin(self, field: str) -> None:
        self.fields.append((len(self), field))

    def field_at(self, bit: int) -> str:
        return next((name for start, name in reversed(self.fields) if start <= bit), "packet type")

    def u(self, count: int, value: int) -> None:
        assert 0 <= value < 2**count
        self.bits += [value >> bit & 1 for bit in reversed(range(count))]

    def eg(self, order: int, value: int) -> None:
        word = value + 2**order
        self.u(word.bit_length() - 1 - order, 0)
        self.u(word.bit_length(), word)

    def sg(self, order: int, value: int) -> None:
        self.eg(order, unsigned(value))

    def extend(self, bits: Iterable[int]) -> None:
        self.bits += bits

    def append(self, other: "Writer") -> None:
        self.fields += [(len(self) + start, name) for start, name in other.fields]
        self.bits += other.bits

    def pad(self) -> None:
        self.u(-len(self) % 8, 0)

    def cut(self, offset: int, count: int) -> "Writer":
        """Return `count` bytes from byte `offset` on, with zeros past the end."""
        start, stop, part = 8 * offset, 8 * (offset + count), Writer()
        part.begin(self.field_at(start))
        part.fields += [(at - start, name) for at, name in self.fields if start < at < stop]
        part.bits = self.bits[start:stop]
        part.bits += [0] * (8 * count - len(part))
        return part

    def packet(self) -> bytes:
        digits = "".join(map(str, self.bits)) + "0" * (-len(self) % 8)
        return int(digits, 2).to_bytes(len(digits) // 8, "big")


class Reader:
    def __init__(self, packet: bytes) -> None:
        self._value = int.from_bytes(packet, "big")
        self.left = 8 * len(packet)

    def u(self, count: int) -> int:
        if count > self.left:
            raise MalformedError("the packet ends inside a field")
        self.left -= count
        return self._value >> self.left & (1 << count) - 1

    def eg(self, order: int) -> int:
        length = order + 1
        while self.u(1) == 0:
            length += 1
        if length > 32:
            raise MalformedError("an Exp-Golomb word is longer than 32 bits")
        return (1 << length - 1) + self.u(length - 1) - (1 << order)
