"""How a frame of YUV or grey with no codec is sampled and laid out."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.media.video.convert import resize, to_eight_bits
from wzcam.media.video.format import VideoFormat
from wzcam.transport.protocol.types import Planes

ByteOrder: TypeAlias = Literal["<", ">"]

MONO = "mono"
_CHROMA_STEPS = {"420": (2, 2), "422": (1, 2), "444": (1, 1), "411": (1, 4)}  # down, across
# Orders other than Y, Cb, Cr in planes, and the chroma sampling that each implies.
ORDERS = {"yv12": "420", "nv12": "420", "nv21": "420", "yuyv": "422", "uyvy": "422"}


@dataclass(frozen=True)
class Sampling:
    chroma: str = "420"
    bits: int = 8  # more are stored in pairs of bytes
    alpha: bool = False
    order: str = ""
    byte_order: ByteOrder = "<"

    @property
    def grey_bits(self) -> int:
        """The depth of what `planes` returns. Grey keeps its own, for `levels` to map."""
        return self.bits if self.chroma == MONO else 8

    def frame_bytes(self, video: VideoFormat) -> int:
        samples = sum(rows * columns for rows, columns in self._shapes(video))
        return samples * (1 if self.bits == 8 else 2)

    def samples(self, data: bytes, video: VideoFormat) -> NDArray[Any]:
        """The first plane as it is stored."""
        return self._stored(data)[: video.width * video.height].reshape(video.height, video.width)

    def _stored(self, data: bytes) -> NDArray[Any]:
        return np.frombuffer(data, "u1" if self.bits == 8 else f"{self.byte_order}u2")

    def planes(self, data: bytes, video: VideoFormat) -> Planes:
        if self.grey_bits > 8:
            return (self.samples(data, video),)
        if self in (Sampling(), Sampling(MONO)):
            return video.split(data)
        stored = self._stored(data)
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
