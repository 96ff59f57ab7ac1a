"""What a camera says of a group of frames unasked: their times and ranges, and its key frames."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wzcam.papers.classic.codewords import Ranges
from wzcam.papers.classic.quantiser import LARGEST_AC, bit_planes
from wzcam.papers.classic.queries import read_bits, write_bits
from wzcam.papers.classic.query_stream import LENGTH_ORDER, longest_opening
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.classic.transform import macroblocks
from wzcam.transport.protocol.bits import BitReader, BitWriter, MalformedPacket
from wzcam.transport.protocol.types import StreamInfo

CRC_BYTES = 4
_WORD = 0xFFFFFFFF
LONGEST_GAP = 65535  # frames
LONGEST_INTERVAL_MS = (1 << 24) - 1


@dataclass(frozen=True)
class Stamp:
    number: int
    time_ms: int


@dataclass(frozen=True)
class WynerZivHeader:
    stamp: Stamp
    ranges: Ranges
    texture: NDArray[np.bool_] | None  # by macroblock, for perceptual regions


@dataclass(frozen=True)
class Key:
    stamp: Stamp
    size: int  # of its code, in bytes
    code: bytes = b""  # empty while it is still to come, and if it is lost


@dataclass(frozen=True)
class Opening:
    """A group is its Wyner-Ziv frames, and then a key frame or a pair of them."""

    frames: list[WynerZivHeader]
    keys: list[Key]
    key_header: bytes
    stands_alone: bool = False  # then it is one key frame

    @property
    def stamps(self) -> list[Stamp]:
        return [frame.stamp for frame in self.frames] + [key.stamp for key in self.keys]

    def holds_keys(self, settings: ClassicSettings) -> bool:
        """Say whether its key frame travels in it, and so is repeated until it arrives."""
        return self.stands_alone or not settings.keys_once

    def to_bytes(self, settings: ClassicSettings, last: "Opening | None" = None) -> bytes:
        """`last` is needed unless it stands alone."""
        writer, key = BitWriter(), self.keys[-1]
        writer.u(self.stands_alone, 1)
        if self.stands_alone:
            writer.u(key.stamp.number << 32 | key.stamp.time_ms, 64)
            writer.eg(len(self.key_header), 4)
            return sealed(writer.to_bytes() + self.key_header + key.code)
        assert last is not None
        writer.eg(len(self.frames), 0)
        if settings.buddy:
            writer.u(len(self.keys) - 1, 1)
        write_stamps(writer, self.stamps, last.stamps[-1])
        write_headers(writer, self.frames, settings)
        if not settings.keys_once:
            return sealed(writer.to_bytes() + key.code)
        for key in self.keys:
            writer.eg(key.size, LENGTH_ORDER)
        return sealed(writer.to_bytes())


def read_opening(
    data: bytes, info: StreamInfo, settings: ClassicSettings, last: Opening | None
) -> Opening:
    if not (data := unsealed(data)):
        raise MalformedPacket("a group's opening is damaged")
    reader = BitReader(data)
    if reader.u(1):
        stamp, header_bytes = Stamp(reader.u(32), reader.u(32)), reader.eg(4)
        rest = data[(reader.position + 7) // 8 :]
        header, code = rest[:header_bytes], rest[header_bytes:]
        return Opening([], [Key(stamp, len(code), code)], header, stands_alone=True)
    count, key_count = reader.eg(0), 1 + (settings.buddy and reader.u(1))
    if last is None or count + key_count > settings.gop:
        raise MalformedPacket("a group does not follow on from the last")
    stamps = read_stamps(reader, count + key_count, last.stamps[-1])
    frames = [read_header(reader, stamp, info, settings) for stamp in stamps[:count]]
    if not settings.keys_once:
        code = data[(reader.position + 7) // 8 :]
        return Opening(frames, [Key(stamps[-1], len(code), code)], last.key_header)
    keys = [Key(stamp, reader.eg(LENGTH_ORDER)) for stamp in stamps[-key_count:]]
    if not all(0 < key.size <= longest_opening(info) for key in keys):
        raise MalformedPacket("a key frame has the wrong length")
    return Opening(frames, keys, last.key_header)


def write_stamps(writer: BitWriter, stamps: list[Stamp], before: Stamp) -> None:
    for stamp in stamps:
        writer.eg((stamp.number - before.number - 1) & _WORD, 0)
        writer.eg((stamp.time_ms - before.time_ms) & _WORD, 7)
        before = stamp


def read_stamps(reader: BitReader, count: int, before: Stamp) -> list[Stamp]:
    stamps = [before]
    for _ in range(count):
        number, time_ms = stamps[-1].number + reader.eg(0) + 1, stamps[-1].time_ms + reader.eg(7)
        stamps.append(Stamp(number & _WORD, time_ms & _WORD))
    return stamps[1:]


def write_headers(
    writer: BitWriter, frames: list[WynerZivHeader], settings: ClassicSettings
) -> None:
    for frame in frames:
        for largest in frame.ranges:
            for band in _ranged_bands(settings):
                writer.eg(largest[band], 8)
        if frame.texture is not None:
            write_bits(writer, frame.texture.ravel().astype(np.uint8))


def read_header(
    reader: BitReader, stamp: Stamp, info: StreamInfo, settings: ClassicSettings
) -> WynerZivHeader:
    ranges = [[0] * 16 for _ in range(3 if info.colour else 1)]
    for largest in ranges:
        for band in _ranged_bands(settings):
            largest[band] = reader.eg(8)
        if max(largest) > LARGEST_AC:
            raise MalformedPacket("a band's range is too large")
    rows, columns = macroblocks(info.width, info.height)
    if not settings.perceptual:
        return WynerZivHeader(stamp, ranges, None)
    return WynerZivHeader(stamp, ranges, read_bits(reader, rows * columns).reshape(rows, -1) > 0)


def _ranged_bands(settings: ClassicSettings) -> list[int]:
    return [band for band, planes in enumerate(bit_planes(settings.qi)) if band and planes]


def sealed(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(CRC_BYTES)


def unsealed(data: bytes) -> bytes:
    """Return what was sealed, or nothing if it is damaged."""
    return data[:-CRC_BYTES] if sealed(data[:-CRC_BYTES]) == data else b""
