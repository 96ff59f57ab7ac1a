"""Headerless planar 4:2:0 (.yuv) input."""

import os
import re
import stat
from collections.abc import Iterator
from fractions import Fraction
from itertools import count
from pathlib import Path
from typing import BinaryIO

from wzcam.errors import WzcamError
from wzcam.protocol.types import Planes
from wzcam.video.format import DEFAULT_RATE, Size, VideoFormat
from wzcam.video.source import Source

SUFFIXES = (".yuv", ".i420", ".qcif", ".cif")
NAMED_SIZES = {
    "sqcif": (128, 96),
    "qcif": (176, 144),
    "cif": (352, 288),
    "4cif": (704, 576),
    "sif": (352, 240),
    "qqvga": (160, 120),
    "qvga": (320, 240),
    "vga": (640, 480),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
}
MAX_PIXELS = 1 << 26  # past 8K video; a false header must not make us allocate without bound


def parse_size(text: str) -> Size | None:
    """Read `352x288` or a name such as `cif`."""
    if match := re.fullmatch(r"([1-9]\d{0,5})x([1-9]\d{0,5})", text.lower()):
        return int(match[1]), int(match[2])
    return NAMED_SIZES.get(text.lower())


def size_in_name(path: Path) -> Size:
    # Digits win over a name: `foreman_cif_176x144.yuv` has been scaled down.
    words = re.findall(r"\d{2,}x\d{2,}", path.name.lower()) + re.findall(r"[^\W_]+", path.name)
    for word in words:
        if size := parse_size(word):
            return size
    raise WzcamError(
        f"{path}: raw video has no header; give --size WIDTHxHEIGHT, "
        "or put the size in the name (clip_qcif.yuv, clip_352x288.yuv)"
    )


def rate_in_name(path: Path) -> Fraction | None:
    match = re.search(r"([1-9]\d*(?:\.\d+)?)(?:fps|hz)", path.name.lower())
    return Fraction(match[1]) if match else None


def bytes_left(stream: BinaryIO) -> int | None:
    """How much of a regular file is unread; None for a pipe."""
    status = os.fstat(stream.fileno())
    return status.st_size - stream.tell() if stat.S_ISREG(status.st_mode) else None


def check_readable_size(size: Size, name: str) -> None:
    if size[0] * size[1] > MAX_PIXELS:
        raise WzcamError(f"{name}: {size[0]}x{size[1]} is too large to read")


def open_raw(stream: BinaryIO, name: str, size: Size, rate: Fraction | None) -> Source:
    check_readable_size(size, name)
    video = VideoFormat(*size, rate=rate or DEFAULT_RATE)
    length = bytes_left(stream)
    if length is not None and length % video.frame_bytes:
        raise WzcamError(
            f"{name}: {length} bytes is not a whole number of {size[0]}x{size[1]} 8-bit 4:2:0 "
            "frames; the size is wrong or the file is cut off"
        )

    def frames() -> Iterator[Planes]:
        for number in count(1):
            if not (data := stream.read(video.frame_bytes)):
                return
            if len(data) < video.frame_bytes:
                raise WzcamError(f"{name}: cut off in frame {number}, or the size is wrong")
            yield video.split(data)

    return Source(name, video, frames(), length // video.frame_bytes if length else None)
