"""Frames with no codec: how they are sampled, and headerless (.yuv) input, whose name says how."""

import os
import re
import stat
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from pathlib import Path
from typing import BinaryIO

import numpy as np

from wzcam.errors import WzcamError
from wzcam.media.video.format import DEFAULT_RATE, Size, Source, VideoFormat
from wzcam.transport.protocol.types import Planes

MONO = "mono"
_CHROMA_STEPS = {"420": (2, 2), "422": (1, 2), "444": (1, 1), "411": (1, 4)}  # down, across
# Orders other than Y, Cb, Cr in planes, and the chroma sampling that each implies.
ORDERS = {"yv12": "420", "nv12": "420", "nv21": "420", "yuyv": "422", "uyvy": "422"}


@dataclass(frozen=True)
class Sampling:
    chroma: str = "420"
    bits: int = 8  # more are stored in little-endian pairs of bytes
    alpha: bool = False
    order: str = ""

    def frame_bytes(self, video: VideoFormat) -> int:
        samples = sum(rows * columns for rows, columns in self._shapes(video))
        return samples * (1 if self.bits == 8 else 2)

    def planes(self, data: bytes, video: VideoFormat) -> Planes:
        if self in (Sampling(), Sampling(MONO)):
            return video.split(data)
        from wzcam.media.video.convert import resize, to_eight_bits

        stored = np.frombuffer(data, "u1" if self.bits == 8 else "<u2")
        samples, shapes = to_eight_bits(stored, self.bits, video.full_range), self._shapes(video)
        pieces = np.split(samples, np.cumsum([rows * columns for rows, columns in shapes])[:-1])
        if self.order in ("yuyv", "uyvy"):
            y, u, v = (self.order.index(letter) for letter in "yuv")
            pieces = [samples[y::2], samples[u::4], samples[v::4]]
        elif self.order in ("nv12", "nv21"):
            pairs = samples[len(pieces[0]) :]
            pieces = [pieces[0], pairs[::2], pairs[1::2]]
        if self.order in ("yv12", "nv21"):
            pieces[1:] = pieces[:0:-1]
        planes = (np.ascontiguousarray(p.reshape(s)) for p, s in zip(pieces, shapes, strict=True))
        return resize(tuple(planes)[:3], video)

    def _shapes(self, video: VideoFormat) -> list[tuple[int, int]]:
        shapes = [(video.height, video.width)]
        if self.chroma != MONO:
            down, across = _CHROMA_STEPS[self.chroma]
            shapes += [(-(-video.height // down), -(-video.width // across))] * 2
        return shapes + shapes[:1] * self.alpha

    def __str__(self) -> str:
        kind = "grey" if self.chroma == MONO else self.order.upper() or ":".join(self.chroma)
        return f"{self.bits}-bit {kind}"


SUFFIXES = (".yuv", ".i420", ".qcif", ".cif", ".nv12", ".yuyv")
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
    # As the standard test clips are named: `Kimono_1920x1080_24.yuv`.
    match = match or re.search(r"\dx\d+_(24|25|30|50|60)[_.]", path.name.lower())
    return Fraction(match[1]) if match else None


def sampling_in_name(path: Path) -> Sampling:
    """Read words such as `422`, `10bit`, `yuv444p10le`, `gray` and `nv12`."""
    chroma, bits, order = "420", 8, ""
    for word in re.findall(r"[a-z0-9]+", path.name.lower().replace("-bit", "bit")):
        planar = re.fullmatch(r"(?:yuv|i|p)?(400|420|422|444)p?(?:(10|12|14|16)(?:le)?)?", word)
        if planar:
            chroma, bits = planar[1].replace("400", MONO), int(planar[2] or bits)
        elif depth := re.fullmatch(r"(10|12|14|16)(?:b|bits?)", word):
            bits = int(depth[1])
        elif word in ("gray", "grey", "gray8", "mono"):
            chroma = MONO
        elif (spelt := word.removesuffix("422").replace("yuy2", "yuyv")) in ORDERS:
            order = spelt
    return Sampling(ORDERS.get(order, chroma), bits, order=order)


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


def open_raw(stream: BinaryIO, name: str, size: Size, path: Path | None = None) -> Source:
    """`path` is the file's, if its name is to be read for a rate and a sampling."""
    check_readable_size(size, name)
    sampling = sampling_in_name(path) if path else Sampling()
    rate = (rate_in_name(path) if path else None) or DEFAULT_RATE
    video = VideoFormat(*size, colour=sampling.chroma != MONO, rate=rate)
    if sampling.order in ("yuyv", "uyvy") and video.width % 2:
        raise WzcamError(f"{name}: {sampling} video cannot have an odd width")
    length, frame_bytes = bytes_left(stream), sampling.frame_bytes(video)
    if length is not None and length % frame_bytes:
        raise WzcamError(
            f"{name}: {length} bytes is not a whole number of {size[0]}x{size[1]} {sampling} "
            "frames; the size is wrong, the file is cut off, or its name must say what it holds "
            "(_422, _444, _gray)"
        )

    def frames() -> Iterator[Planes]:
        for number in count(1):
            if not (data := stream.read(frame_bytes)):
                return
            if len(data) < frame_bytes:
                raise WzcamError(f"{name}: cut off in frame {number}, or the size is wrong")
            if number == 1 and sampling.bits == 8 and _has_wide_samples(data):
                raise WzcamError(
                    f"{name}: its samples have more than 8 bits; put _10bit or _12bit in its name"
                )
            yield sampling.planes(data, video)

    return Source(name, video, frames(), length // frame_bytes if length else None)
