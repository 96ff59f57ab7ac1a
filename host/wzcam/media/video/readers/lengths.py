"""Whether a container has all the bytes that its own structure announces.

A header's duration is a poor witness alone: cameras write it in frames, seconds or milliseconds.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, TypeAlias

ReadAt: TypeAlias = Callable[[int, int], bytes]

SLOPPY_BYTES = 16  # some writers count a chunk's own header in its length
KEPT_BYTES = 4096
MATROSKA_SEGMENT = b"\x18\x53\x80\x67"


class CountedPipe:
    """Keeps what `has_all_bytes` needs of a stream that cannot be read again."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.start, self.length = b"", 0

    def read(self, length: int) -> bytes:
        data = self._stream.read(length)
        self.start += data[: KEPT_BYTES - len(self.start)]
        self.length += len(data)
        return data


def has_all_bytes(file: Path | CountedPipe, format_name: str) -> bool | None:
    """Return None if the structure does not tell."""
    if not (check := _CHECKS.get(format_name.partition(",")[0])):
        return None
    if isinstance(file, CountedPipe):
        return check(lambda offset, count: file.start[offset : offset + count], file.length)
    with file.open("rb") as stream:

        def read_at(offset: int, count: int) -> bytes:
            stream.seek(offset)
            return stream.read(count)

        return check(read_at, stream.seek(0, os.SEEK_END))


def _riff(read_at: ReadAt, length: int) -> bool | None:
    end = 0
    while (header := read_at(end, 8)).startswith(b"RIFF"):
        size = int.from_bytes(header[4:], "little")
        if size in (0, 2**32 - 1):  # never filled in
            return None
        end += 8 + size + size % 2
    return end <= length + SLOPPY_BYTES


def _boxes(read_at: ReadAt, length: int) -> bool | None:
    end, has_media = 0, False
    while end < length:
        header = read_at(end, 16)
        size = int.from_bytes(header[:4])
        size = int.from_bytes(header[8:]) if size == 1 else size
        if size < 8:
            return None
        end, has_media = end + size, has_media or header[4:8] == b"mdat"
    return has_media and end == length


def _matroska(read_at: ReadAt, length: int) -> bool | None:
    before, _, after = read_at(0, KEPT_BYTES).partition(MATROSKA_SEGMENT)
    if not after or not after[0]:
        return None
    width = 9 - after[0].bit_length()
    unknown = 2 ** (7 * width) - 1
    size = int.from_bytes(after[:width]) & unknown
    return None if size == unknown else len(before) + 4 + width + size <= length


def _flv(read_at: ReadAt, length: int) -> bool | None:
    """The file ends with the length of its last tag, which has an 11-byte header."""
    size = int.from_bytes(read_at(length - 4, 4))
    if not 11 <= size <= length - 4:
        return None
    return int.from_bytes(read_at(length - 3 - size, 3)) == size - 11


_CHECKS = {"avi": _riff, "mov": _boxes, "matroska": _matroska, "flv": _flv}
