"""What a camera says of a group of frames unasked: their times and ranges, and its key frame."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wzcam.classic.codewords import Ranges
from wzcam.classic.quantiser import LARGEST_AC, bit_planes
from wzcam.classic.settings import ClassicSettings
from wzcam.classic.transform import macroblocks
from wzcam.protocol.bits import BitReader, BitWriter, MalformedPacket
from wzcam.protocol.queries import read_bits, write_bits
from wzcam.protocol.types import StreamInfo
from wzcam.stills import Still

CRC_BYTES = 4
_WORD = 0xFFFFFFFF
LONGEST_GAP, LONGEST_INTERVAL_MS = 65535, (1 << 24) - 1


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
class Opening:
    """The Wyner-Ziv frames come between the last group's key frame and this one."""

    frames: list[WynerZivHeader]
    stamp: Stamp
    key: Still

    def to_bytes(self, settings: ClassicSettings, last: "Opening | None") -> bytes:
        """With no `last`, it stands alone, and has no Wyner-Ziv frames."""
        writer = BitWriter()
        writer.u(last is None, 1)
        if last is None:
            writer.u(self.stamp.number << 32 | self.stamp.time_ms, 64)
            writer.eg(len(self.key.header), 4)
            return _sealed(writer.to_bytes() + self.key.header + self.key.data)
        writer.eg(len(self.frames), 0)
        before = last.stamp
        for stamp in (*(frame.stamp for frame in self.frames), self.stamp):
            writer.eg((stamp.number - before.number - 1) & _WORD, 0)
            writer.eg((stamp.time_ms - before.time_ms) & _WORD, 7)
            before = stamp
        for frame in self.frames:
            for largest in frame.ranges:
                for band in _ranged_bands(settings):
                    writer.eg(largest[band], 8)
            if frame.texture is not None:
                write_bits(writer, frame.texture.ravel().astype(np.uint8))
        return _sealed(writer.to_bytes() + self.key.data)


def read_opening(
    data: bytes, info: StreamInfo, settings: ClassicSettings, last: Opening | None
) -> tuple[Opening, bool]:
    """Return it, and whether it stands alone."""
    if len(data) <= CRC_BYTES or _sealed(data[:-CRC_BYTES]) != data:
        raise MalformedPacket("a group's opening is damaged")
    data = data[:-CRC_BYTES]
    reader = BitReader(data)
    if reader.u(1):
        stamp, header_bytes = Stamp(reader.u(32), reader.u(32)), reader.eg(4)
        rest = data[(reader.position + 7) // 8 :]
        return Opening([], stamp, Still(rest[:header_bytes], rest[header_bytes:])), True
    if last is None or (count := reader.eg(0)) >= settings.gop:
        raise MalformedPacket("a group does not follow on from the last")
    stamps = [last.stamp]
    for _ in range(count + 1):
        number, time_ms = stamps[-1].number + reader.eg(0) + 1, stamps[-1].time_ms + reader.eg(7)
        stamps.append(Stamp(number & _WORD, time_ms & _WORD))
    frames = [_read_header(reader, stamp, info, settings) for stamp in stamps[1:-1]]
    key = Still(last.key.header, data[(reader.position + 7) // 8 :])
    return Opening(frames, stamps[-1], key), False


def _read_header(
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


def _sealed(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(CRC_BYTES)
