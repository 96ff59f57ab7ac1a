"""The size, rate and range of a video, the shapes of its planes, and an open input of one."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Self, TypeAlias

import numpy as np

from wzcam.errors import WzcamError
from wzcam.transport.protocol.layout import MAX_SIZE
from wzcam.transport.protocol.types import Planes, StreamInfo

Size: TypeAlias = tuple[int, int]
"""Width and height in pixels."""

DEFAULT_RATE = Fraction(15)
STILL_RATE = Fraction(25)
MIN_SIDE = 16
MAX_WIDTH, MAX_HEIGHT = MAX_SIZE
MAX_RATE_TERM = 65535
LONGEST_INTERVAL_S = 86400  # only the live protocol can say more than MAX_RATE_TERM


@dataclass(frozen=True)
class VideoFormat:
    """8-bit video: 4:2:0 if `colour`, otherwise luma alone."""

    width: int
    height: int
    colour: bool = True
    rate: Fraction = DEFAULT_RATE
    full_range: bool = False

    @classmethod
    def of_stream(cls, info: StreamInfo) -> "VideoFormat":
        return cls(info.width, info.height, info.colour, info.rate, info.full_range)

    @property
    def shapes(self) -> tuple[tuple[int, int], ...]:
        """Rows and columns of each plane."""
        luma = (self.height, self.width)
        chroma = ((self.height + 1) // 2, (self.width + 1) // 2)
        return (luma, chroma, chroma) if self.colour else (luma,)

    @property
    def frame_bytes(self) -> int:
        return sum(rows * columns for rows, columns in self.shapes)

    def pack(self, planes: Planes) -> bytes:
        """One plane after another, with no padding."""
        return b"".join(plane.tobytes() for plane in planes)

    def split(self, data: bytes) -> Planes:
        """View one packed frame as planes, without copying."""
        planes, offset = [], 0
        for rows, columns in self.shapes:
            samples = np.frombuffer(data, np.uint8, rows * columns, offset)
            planes.append(samples.reshape(rows, columns))
            offset += rows * columns
        return tuple(planes)

    def __str__(self) -> str:
        kind = "colour" if self.colour else "grey"
        return f"{self.width}x{self.height} {kind}, {float(self.rate):.4g} frames/s"


def video_json(video: VideoFormat | StreamInfo) -> dict[str, object]:
    """The keys by which every `--json` and the web API describe a video."""
    rate = float(video.rate)
    return {"width": video.width, "height": video.height, "colour": video.colour, "rate": rate}


def check_size(size: Size, name: str) -> None:
    """Refuse a picture that the wire format cannot carry, and suggest a size that fits."""
    width, height = size
    if MIN_SIDE <= width <= MAX_WIDTH and MIN_SIDE <= height <= MAX_HEIGHT:
        return
    message = (
        f"{name}: {width}x{height} is outside the limits, "
        f"{MIN_SIDE}x{MIN_SIDE} to {MAX_WIDTH}x{MAX_HEIGHT}"
    )
    if min(size) >= MIN_SIDE:
        message += "; try --scale {}x{}".format(*fit_size(size, (MAX_WIDTH, MAX_HEIGHT)))
    raise WzcamError(message)


def fit_size(size: Size, box: Size) -> Size:
    """Shrink a size that is too large for `box`, keeping its proportions."""
    shrink = min(box[0] / size[0], box[1] / size[1])
    if shrink >= 1:
        return size
    width, height = (max(MIN_SIDE, round(side * shrink) // 2 * 2) for side in size)
    return width, height


def wire_rate(rate: Fraction) -> Fraction:
    """The nearest frame rate whose numerator and denominator fit the wire format."""
    if rate < Fraction(1, MAX_RATE_TERM):
        return Fraction(1, round(1 / max(rate, Fraction(1, LONGEST_INTERVAL_S))))
    rate = min(rate, Fraction(MAX_RATE_TERM))
    if rate <= 1:
        return rate.limit_denominator(MAX_RATE_TERM)
    return 1 / (1 / rate).limit_denominator(MAX_RATE_TERM)


@dataclass
class Source:
    """Iterate over it, once, for its frames; a damaged file raises `WzcamError` on the way."""

    name: str
    format: VideoFormat
    frames: Iterator[Planes]
    frame_count: int | None = None  # an estimate, for showing progress
    live: bool = False  # the device sets the pace
    resources: ExitStack = field(default_factory=ExitStack)
    # What a reader tells `open_source`, which warns of a guessed rate and maps grey to 8 bits.
    states_rate: bool = True
    grey_bits: int = 8
    holds_files: bool = False  # each frame is one array, of the bytes of a JPEG file

    def __iter__(self) -> Iterator[Planes]:
        return self.frames

    def close(self) -> None:
        self.resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
