"""The CRC of serial framing and of the live protocol's packets."""

from .compat import micropython, ptr8


@micropython.viper
def crc16(crc: int, data: object, start: int, end: int) -> int:
    source = ptr8(data)
    for at in range(start, end):
        # The eight shifts of polynomial 0x1021 at once, with no table to keep in RAM.
        top = (crc >> 8) ^ source[at]
        top ^= top >> 4
        crc = ((crc << 8) ^ (top << 12) ^ (top << 5) ^ top) & 0xFFFF
    return crc
