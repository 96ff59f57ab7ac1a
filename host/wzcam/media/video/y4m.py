"""YUV4MPEG2, read and written directly: it streams through pipes and needs no codec library."""

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import count
from typing import BinaryIO

from wzcam.errors import WzcamError
from wzcam.media.video.format import DEFAULT_RATE, Source, VideoFormat
from wzcam.media.video.growing_file import GrowingFile
from wzcam.media.video.raw import bytes_left, check_readable_size
from wzcam.media.video.raw.sampling import Sampling
from wzcam.transport.protocol.types import Planes

MAGIC = b"YUV4MPEG2"
FRAME_MARK = b"FRAME\n"
MAX_LINE = 4096
COLOUR_TAG = re.compile(r"(mono|420|422|444|411)(?:jpeg|mpeg2|paldv|(alpha)|p?(8|9|1[0246])?)")


def open_y4m(stream: BinaryIO, name: str) -> Source:
    video, layout = _parse_header(stream.readline(MAX_LINE), name)
    length = bytes_left(stream)
    frame_count = length // (layout.frame_bytes(video) + len(FRAME_MARK)) if length else None
    frames = _read_frames(stream, name, video, layout)
    return Source(name, video, frames, frame_count, grey_bits=layout.grey_bits)


def _parse_header(line: bytes, name: str) -> tuple[VideoFormat, Sampling]:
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
    # Untagged grey is full range and untagged colour is limited, as FFmpeg reads them.
    full_range = "XCOLORRANGE=FULL" in words or not (colour or "XCOLORRANGE=LIMITED" in words)
    rate = Fraction(frames, seconds) if frames > 0 and seconds > 0 else DEFAULT_RATE
    video = VideoFormat(width, height, colour, rate, full_range)
    return video, Sampling(sampling, int(bits or 8), bool(alpha))


def _read_frames(
    stream: BinaryIO, name: str, video: VideoFormat, layout: Sampling
) -> Iterator[Planes]:
    frame_bytes = layout.frame_bytes(video)
    for number in count(1):
        mark = stream.readline(MAX_LINE)
        if not mark:
            return
        if not b"FRAME".startswith(mark[:5]):
            raise WzcamError(f"{name}: damaged at frame {number}, where FRAME was expected")
        data = stream.read(frame_bytes)
        if len(data) < frame_bytes:
            raise WzcamError(f"{name}: cut off in frame {number}")
        yield layout.planes(data, video)


class Y4mWriter:
    held_frames = 0

    def __init__(self, file: GrowingFile, video: VideoFormat) -> None:
        self._file = file
        header = (
            f"YUV4MPEG2 W{video.width} H{video.height} "
            f"F{video.rate.numerator}:{video.rate.denominator} Ip A1:1 "
            f"C{'420jpeg' if video.colour else 'mono'} "
            f"XCOLORRANGE={'FULL' if video.full_range else 'LIMITED'}\n"
        )
        file.write(header.encode("ascii"))

    def write(self, planes: Planes) -> None:
        self._file.write(b"".join([FRAME_MARK, *(plane.tobytes() for plane in planes)]))

    def close(self) -> None:
        pass
