"""Serial framing: CRC-16, then COBS, between two zero bytes."""

from .compat import micropython, ptr8
from .crc16 import crc16


def framed_size(length: int) -> int:
    """Return the most bytes that a packet of this length takes on the line."""
    return length + 2 + (length + 2) // 254 + 3


@micropython.viper
def frame(packet: object, length: int, line: object) -> int:
    """Write a packet's frame to `line`, and return its length."""
    source = ptr8(packet)
    out = ptr8(line)
    crc = int(crc16(0xFFFF, packet, 0, length))
    out[0] = 0
    group = 1
    end = 2
    for at in range(length + 2):
        byte = source[at] if at < length else crc >> 8 if at == length else crc & 0xFF
        if byte:
            out[end] = byte
            end += 1
        if byte == 0 or end - group == 255:
            out[group] = end - group
            group = end
            end += 1
    out[group] = end - group
    out[end] = 0
    return end + 1


@micropython.viper
def unframe(chunk: object, length: int) -> int:
    """Decode in place the bytes between two zeros; return the packet's length, or 0 if damaged."""
    data = ptr8(chunk)
    at = 0
    end = 0
    while at < length:
        code = data[at]
        if code == 0 or at + code > length:
            return 0
        for offset in range(1, code):
            data[end] = data[at + offset]
            end += 1
        at += code
        if code < 255 and at < length:
            data[end] = 0
            end += 1
    if end < 3 or int(crc16(0xFFFF, chunk, 0, end)) != 0:
        return 0
    return end - 2
