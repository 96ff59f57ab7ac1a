"""How a file with no codec stores a frame, and how that becomes 8-bit 4:2:0."""

from dataclasses import dataclass

import numpy as np

from wzcam.media.video.format import VideoFormat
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
