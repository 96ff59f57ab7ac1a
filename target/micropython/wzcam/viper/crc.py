"""CRC-32, in halves: binascii's result would go on the heap, and viper's literals are short."""

from ..compat import micropython, ptr8


@micropython.viper
def append_crc32(buffer: object, length: int) -> object:
    """Write the CRC of the first `length` bytes after them, high byte first."""
    data = ptr8(buffer)
    high = 0xFFFF
    low = 0xFFFF
    for at in range(length):
        low ^= data[at]
        for _ in range(8):
            odd = low & 1
            low = ((low >> 1) | ((high & 1) << 15)) ^ (odd * 0x8320)
            high = (high >> 1) ^ (odd * 0xEDB8)
    data[length] = (high >> 8) ^ 0xFF
    data[length + 1] = (high & 0xFF) ^ 0xFF
    data[length + 2] = (low >> 8) ^ 0xFF
    data[length + 3] = (low & 0xFF) ^ 0xFF
