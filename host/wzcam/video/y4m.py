"""YUV4MPEG2, read and written directly: it streams through pipes and needs no codec library."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from typing import BinaryIO

import numpy as np

from wzcam.errors import WzcamError
from wzcam.protocol.types import Planes
from wzcam.video.format import DEFAULT_RATE, VideoFormat
from wzcam.video.raw import bytes_left, check_readable_size
from wzcam.video.source import Source

MAGIC = b"YUV4MPEG2"
FRAME_MARK = b"FRAME\n"
MAX_LINE = 4096
CHROMA_STEPS = {"420": (2, 2), "422": (1, 2), "444": (1, 1), "411": (1, 4)}  # down, across
COLOUR_TAG = re.compile(r"(mono|420|422|444|411)(?:jpeg|mpeg2|paldv|(alpha)|p?(8|9|1[0246])?)")


@dataclass(frozen=True)
class _Layout:
    """How the file stores a frame."""

    shapes: tuple[tuple[int, int], ...]
    bits: int

    @property
    def frame_bytes(self) -> int:
        return sum(rows * columns for rows, columns in self.shapes) * (1 if self.bits == 8 else 2)


def open_y4m(stream: BinaryIO, name: str) -> Source:
    video, layout = _parse_header(stream.readline(MAX_LINE), name)
    length = bytes_left(stream)
    frame_count = length // (layout.frame_bytes + len(FRAME_MARK)) if length else None
    return Source(name, video, _read_frames(stream, name, video, layout), frame_count)


def _parse_header(line: bytes, name: str) -> tuple[VideoFormat, _Layout]:
    if not line.startswith(MAGIC) or not line.endswith(b"\n"):
        raise WzcamError(f"{name}: the Y4M header is damaged or cut off")
    words = line.decode("ascii", "replace").split()[1:]
    tags = {word[0]: word[1:] for word in words}
    try:
        width, height = int(tags["W"]), int(tags["H"])
        numerator, _, denominator = tags.get("F", "0:0").partition(":")
        frames, seconds = int(numerator), int(denominator or 1)
    except (KeyError, ValueError):
        raise WzcamError(f"{name}: the Y4M header needs numbers for W, H and F") from None
    if min(width, height) <= 0:
        raise WzcamError(f"{name}: the Y4M header gives a size of {width}x{height}")
    check_readable_size((width, height), name)
    colour_tag = COLOUR_TAG.fullmatch(tags.get("C", "420").lower())
    if not colour_tag:
        raise WzcamError(f"{name}: unknown Y4M colour space C{tags['C']}")
    sampling, alpha, bits = colour_tag.groups()
    colour = sampling != "mono"
    shapes = [(height, width)]
    if colour:
        down, across = CHROMA_STEPS[sampling]
        shapes += [(-(-height // down), -(-width // across))] * 2
    if alpha:
        shapes.append((height, width))
    # Untagged grey is full range and untagged colour is limited, as FFmpeg reads them.
    full_range = "XCOLORRANGE=FULL" in words or not (colour or "XCOLORRANGE=LIMITED" in words)
    rate = Fraction(frames, seconds) if frames > 0 and seconds > 0 else DEFAULT_RATE
    video = VideoFormat(width, height, colour, rate, full_range)
    return video, _Layout(tuple(shapes), int(bits or 8))


def _read_frames(
    stream: BinaryIO, name: str, video: VideoFormat, layout: _Layout
) -> Iterator[Planes]:
    as_stored = layout == _Layout(video.shapes, 8)
    for number in count(1):
        mark = stream.readline(MAX_LINE)
        if not mark:
            return
        if not b"FRAME".startswith(mark[:5]):
            raise WzcamError(f"{name}: damaged at frame {number}, where FRAME was expected")
        data = stream.read(layout.frame_bytes)
        if len(data) < layout.frame_bytes:
            raise WzcamError(f"{name}: cut off in frame {number}")
        yield video.split(data) if as_stored else _convert(data, layout, video)


def _convert(data: bytes, layout: _Layout, video: VideoFormat) -> Planes:
    from wzcam.video.convert import resize, to_eight_bits

    samples = np.frombuffer(data, "u1" if layout.bits == 8 else "<u2")
    narrow = to_eight_bits(samples, layout.bits, video.full_range)
    ends = np.cumsum([rows * columns for rows, columns in layout.shapes])
    pieces = np.split(narrow, ends[:-1])
    planes = tuple(piece.reshape(shape) for piece, shape in zip(pieces, layout.shapes, strict=True))
    return resize(planes[:3], video)


class Y4mWriter:
    """Writes whole frames, so that the file is playable wherever it stops. Owns `stream`."""

    def __init__(self, stream: BinaryIO, video: VideoFormat) -> None:
        self._stream = stream
        header = (
            f"YUV4MPEG2 W{video.width} H{video.height} "
            f"F{video.rate.numerator}:{video.rate.denominator} Ip A1:1 "
            f"C{'420jpeg' if video.colour else 'mono'} "
            f"XCOLORRANGE={'FULL' if video.full_range else 'LIMITED'}\n"
        )
        stream.write(header.encode("ascii"))

    def write(self, planes: Planes) -> None:
        self._stream.write(b"".join([FRAME_MARK, *(plane.tobytes() for plane in planes)]))
        self._stream.flush()

    def close(self) -> None:
        self._stream.close()
