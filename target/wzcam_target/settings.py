"""What a camera is set up with. Every back end takes these, so they need no compiled code."""

from dataclasses import dataclass
from enum import IntEnum


class PixelFormat(IntEnum):
    """How a frame lies in memory. The values are those of wzcam.h."""

    GRAY = 0
    I420 = 1  # Y, Cb and Cr in one buffer; the chroma stride is (stride + 1) // 2
    YUYV = 2
    YVYU = 3
    UYVY = 4
    RGB565_LE = 5
    RGB565_BE = 6
    JPEG = 7  # a baseline file


class SkippedFrameError(ValueError):
    """A JPEG file could not be used. The encoder has counted it, and is ready for the next."""


class Mode(IntEnum):
    """Who decides what is sent. The values are those of wzcam.h."""

    FEEDBACK = 0
    ONE_WAY = 1
    STORED = 2  # one way without syndromes, for files


@dataclass(frozen=True)
class Settings:
    """An encoder's settings; docs/formats/live-2.md gives their ranges."""

    width: int
    height: int
    pixel_format: PixelFormat = PixelFormat.GRAY
    colour: bool = False
    qp: int = 32
    mtu: int = 1200
    rate: tuple[int, int] = (15, 1)  # frames a second, as a fraction
    stride: int = 0  # bytes from row to row; 0: rows are not padded
    full_range: bool = False
    capacity: int = 0  # indices held; 0: 12 a block
    build_id: int = 0
    name: str = ""
    overlap: bool = False  # double the default ring, for long round trips
    mode: Mode = Mode.FEEDBACK
    refresh: int = 0  # one way: frames in which all blocks are sent anew; 0: 12, or 60 if stored
    bitrate: int = 0  # bits a second for the host to hold in place of qp; 0: none
    expect_loss: int = 0  # one way: percent of packets, up to 50, to choose refreshes for
    two_links: bool = False  # one way: make two descriptions
    latency_ms: int = 0  # how long a frame may wait for the radio; 0: live
    heartbeat_ms: int = 0  # the longest silence; 0: 30 frames or latencies, and at least 2 s
    ring: int = 0  # bytes for frames that the host has not confirmed; 0: by size, qp and latency
    strip_rows: int = 0  # frames come in strips of this many rows; 0: whole
