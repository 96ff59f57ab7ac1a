"""What a camera needs of a frame, whether that is pixels or a JPEG file."""

from typing import Protocol

from wzcam_hil.reference.jpeg_blocks import JpegFrame
from wzcam_hil.reference.planes import Place, Samples, cut_blocks, read_planes, row_bytes
from wzcam_hil.reference.signature import signatures
from wzcam_hil.reference.transform import transform
from wzcam_target import PixelFormat, Settings


class Frame(Protocol):
    middle: bytes  # from which a one-way stream gets its identity

    def signatures(self, order: list[Place], gain: int) -> Samples: ...

    def coefficients(self, order: list[Place]) -> Samples: ...


class PixelFrame:
    def __init__(self, settings: Settings, pixels: bytes) -> None:
        self._planes = read_planes(settings, pixels)
        start = settings.height // 2 * (settings.stride or row_bytes(settings))
        self.middle = pixels[start:][: settings.width]

    def signatures(self, order: list[Place], gain: int) -> Samples:
        return signatures(cut_blocks(self._planes, order), gain)

    def coefficients(self, order: list[Place]) -> Samples:
        return transform(cut_blocks(self._planes, order))


def read_frame(settings: Settings, data: bytes) -> Frame:
    """Raises `SkippedFrameError` for a JPEG file that cannot be used."""
    if settings.pixel_format == PixelFormat.JPEG:
        return JpegFrame(settings, data)
    return PixelFrame(settings, data)
