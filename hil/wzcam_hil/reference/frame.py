"""What a camera needs of a frame, whether that is pixels or a JPEG file."""

from typing import Protocol

import numpy as np

from wzcam_hil.reference.jpeg_blocks import JpegFrame
from wzcam_hil.reference.planes import (
    Place,
    Samples,
    block_order,
    cut_blocks,
    read_planes,
    row_bytes,
)
from wzcam_hil.reference.signature import signatures
from wzcam_hil.reference.transform import Indices, quantise
from wzcam_target import PixelFormat, Settings


class Frame(Protocol):
    middle: bytes  # from which a one-way stream gets its identity

    def signatures(self, order: list[Place], gain: int) -> Samples: ...

    def indices(self, place: Place, qp: int) -> Indices: ...


class PixelFrame:
    def __init__(self, settings: Settings, pixels: bytes) -> None:
        order, planes = block_order(settings), read_planes(settings, pixels, live=not settings.mode)
        self._blocks = dict(zip(order, cut_blocks(planes, order), strict=True))
        start = settings.height // 2 * (settings.stride or row_bytes(settings))
        self.middle = pixels[start:][: settings.width]

    def signatures(self, order: list[Place], gain: int) -> Samples:
        return signatures(np.array([self._blocks[place] for place in order]), gain)

    def indices(self, place: Place, qp: int) -> Indices:
        return quantise(self._blocks[place], qp)


def read_frame(settings: Settings, data: bytes) -> Frame:
    """Raises `SkippedFrameError` for a JPEG file that cannot be used."""
    if settings.pixel_format == PixelFormat.JPEG:
        return JpegFrame(settings, data)
    return PixelFrame(settings, data)
