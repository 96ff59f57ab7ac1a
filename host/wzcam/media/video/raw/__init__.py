"""Headerless (.yuv) input, whose name says what it holds."""

import os
import re
import stat
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count
from pathlib import Path
from typing import BinaryIO

import numpy as np

from wzcam.errors import WzcamError
from wzcam.media.video.format import DEFAULT_RATE, Size, Source, VideoFormat
from wzcam.media.video.raw.names import Layout, byte_order_in_name, layout_in_name
from wzcam.media.video.raw.packed import PackedRgb
from wzcam.media.video.raw.sampling import MONO, Sampling
from wzcam.media.video.readers.damage import warn
from wzcam.transport.protocol.types import Planes

SUFFIXES = (".yuv", ".i420", ".qcif", ".cif", ".nv12", ".yuyv")
# These are raw only if the name also says what they hold.
SENSOR_SUFFIXES = re.compile(
    r"\.(raw|bin|dat|data|bayer|gr[ae]y\d*|y8|y16|nv21|uyvy|a?(rgb|bgr)a?\d*|rggb|bggr|grbg|gbrg)"
    r"([lb]e)?"
)
CLEARLY_ROUGHER = 1.5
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


def is_raw(path: Path, size: Size | None) -> bool:
    if path.suffix.lower() in SUFFIXES:
        return True
    if not SENSOR_SUFFIXES.fullmatch(path.suffix.lower()):
        return False
    # With no size, .rgb and .raw are also the names of formats that have headers.
    if not (size or _size_in_name(path)):
        return False
    return layout_in_name(path) is not None


def parse_size(text: str) -> Size | None:
    """Read `352x288` or a name such as `cif`."""
    if match := re.fullmatch(r"([1-9]\d{0,5})x([1-9]\d{0,5})", text.lower()):
        return int(match[1]), int(match[2])
    return NAMED_SIZES.get(text.lower())


def _size_in_name(path: Path) -> Size | None:
    # Digits win over a name: `foreman_cif_176x144.yuv` has been scaled down.
    words = re.findall(r"\d{2,}x\d{2,}", path.name.lower()) + re.findall(r"[^\W_]+", path.name)
    return next(filter(None, map(parse_size, words)), None)


def size_in_name(path: Path) -> Size:
    if size := _size_in_name(path):
        return size
    raise WzcamError(
        f"{path}: raw video has no header; give --size WIDTHxHEIGHT, "
        "or put the size in the name (clip_qcif.yuv, clip_352x288.yuv)"
    )


def rate_in_name(path: Path) -> Fraction | None:
    match = re.search(r"([1-9]\d*(?:\.\d+)?)(?:fps|hz)", path.name.lower())
    # As the standard test clips are named: `Kimono_1920x1080_24.yuv`.
    match = match or re.search(r"\dx\d+_(24|25|30|50|60)[_.]", path.name.lower())
    return Fraction(match[1]) if match else None


def _has_wide_samples(data: bytes) -> bool:
    """Whether every second byte is nearly empty, as in 10- and 12-bit video and no 8-bit one."""
    pairs = np.frombuffer(data, np.uint8, len(data) // 2 * 2).reshape(-1, 2)
    return bool(pairs[:, 1].max() < 16 and pairs[:, 0].mean() > 64)


def bytes_left(stream: BinaryIO) -> int | None:
    """How much of a regular file is unread; None for a pipe."""
    status = os.fstat(stream.fileno())
    return status.st_size - stream.tell() if stat.S_ISREG(status.st_mode) else None


def check_readable_size(size: Size, name: str) -> None:
    if size[0] * size[1] > MAX_PIXELS:
        raise WzcamError(f"{name}: {size[0]}x{size[1]} is too large to read")


def _roughness(layout: Layout, data: bytes, video: VideoFormat) -> float:
    """The mean step between pixels two apart, which in a mosaic are of one colour."""
    samples = layout.samples(data, video).astype(np.float32)
    across, down = samples[:, 2:] - samples[:, :-2], samples[2:] - samples[:-2]
    return float(np.abs(across).sum() + np.abs(down).sum()) / samples.size


def _with_byte_order(layout: Layout, data: bytes, video: VideoFormat, name: str) -> Layout:
    """Find the order that the name leaves out: swapped bytes turn a picture into noise."""
    swapped = replace(layout, byte_order=">")
    little, big = (_roughness(each, data, video) for each in (layout, swapped))
    if big * CLEARLY_ROUGHER < little:
        warn(f"{name}: read as big-endian {layout}, by its look; _be or _le in its name decides")
        return swapped
    if isinstance(layout, PackedRgb) and little * CLEARLY_ROUGHER >= big:
        warn(f"{name}: taken as little-endian {layout}; if the colours are wrong, name it _be")
    return layout


def _check_depth(layout: Layout, data: bytes, video: VideoFormat, name: str) -> None:
    if isinstance(layout, PackedRgb):
        return
    if layout.bits == 8 and _has_wide_samples(data):
        raise WzcamError(
            f"{name}: its samples have more than 8 bits; put _10bit or _12bit in its name"
        )
    if np.mean(layout.samples(data, video) > 2**layout.bits - 1) > 0.01:
        raise WzcamError(f"{name}: its samples have more than {layout.bits} bits; try _16bit")


def open_raw(stream: BinaryIO, name: str, size: Size, path: Path | None = None) -> Source:
    """`path` is the file's, if its name is to be read for a rate and a layout."""
    check_readable_size(size, name)
    layout = (layout_in_name(path) if path else None) or Sampling()
    rate = (rate_in_name(path) if path else None) or DEFAULT_RATE
    video, grey_bits = VideoFormat(*size, rate=rate, full_range=True), 8
    if isinstance(layout, Sampling):
        video, grey_bits = VideoFormat(*size, layout.chroma != MONO, rate), layout.grey_bits
        if layout.order in ("yuyv", "uyvy") and video.width % 2:
            raise WzcamError(f"{name}: {layout} video cannot have an odd width")
    length, frame_bytes = bytes_left(stream), layout.frame_bytes(video)
    if length is not None and length % frame_bytes:
        raise WzcamError(
            f"{name}: {length} bytes is not a whole number of {size[0]}x{size[1]} {layout} "
            "frames; the size is wrong, the file is cut off, or its name must say what it holds "
            "(_422, _444, _gray, _rgb565)"
        )
    has_words = bool(layout.field_bits) if isinstance(layout, PackedRgb) else layout.bits > 8
    byte_order = byte_order_in_name(path) if path and has_words else "<"

    def frames(layout: Layout) -> Iterator[Planes]:
        for number in count(1):
            if not (data := stream.read(frame_bytes)):
                return
            if len(data) < frame_bytes:
                raise WzcamError(f"{name}: cut off in frame {number}, or the size is wrong")
            if number == 1:
                if not byte_order:
                    layout = _with_byte_order(layout, data, video, name)
                _check_depth(layout, data, video, name)
            yield layout.planes(data, video)

    stored = replace(layout, byte_order=byte_order or "<")
    frame_count = length // frame_bytes if length else None
    return Source(name, video, frames(stored), frame_count, grey_bits=grey_bits)
