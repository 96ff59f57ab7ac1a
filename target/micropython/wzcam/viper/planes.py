"""Reading the camera's buffer, one row of blocks at a time."""

from ..compat import TYPE_CHECKING
from ..settings import I420, UYVY, YUYV, YVYU

if TYPE_CHECKING:
    from ..compat import Buffer
    from ..settings import Settings

# Where the first luma sample, Cb and Cr lie in a four-byte group.
_PACKED = {YUYV: (0, 1, 3), YVYU: (0, 3, 1), UYVY: (1, 0, 2)}


class Picture:
    """After `locate`, line y of a row of blocks starts at `samples[start + y * pitch]`.

    That is the frame itself for whole blocks of a planar format, and a converted strip otherwise.
    """

    def __init__(self, settings: "Settings") -> None:
        self._settings = settings
        self.pixels: Buffer = b""
        self.samples: Buffer = b""
        self.start = self.pitch = 0
        # Chroma planes have half the luma's size.
        ragged = (settings.width | settings.height) % (16 if settings.colour else 8)
        if ragged or settings.pixel_format > I420:
            from .strip import Strip

            self._strip = Strip(settings, self)
        self._offsets = _PACKED.get(settings.pixel_format, (0, 0, 0))
        if settings.pixel_format == I420:
            luma = settings.stride * settings.height
            chroma = (settings.stride + 1) // 2 * ((settings.height + 1) // 2)
            self._offsets = (0, luma, luma + chroma)

    def release(self) -> None:
        self.pixels = self.samples = b""

    def locate(self, plane: int, row: int) -> None:
        settings, half = self._settings, 1 if plane else 0
        width, height = (settings.width + half) >> half, (settings.height + half) >> half
        planar, offset = settings.pixel_format <= I420, self._offsets[plane]
        stride = (settings.stride + half) >> half if planar else settings.stride
        if planar and width % 8 == 0 and 8 * row + 8 <= height:
            self.samples, self.start, self.pitch = self.pixels, offset + 8 * row * stride, stride
        else:
            self._strip.fill(plane, row, offset, stride)
            self.samples, self.start, self.pitch = self._strip.samples, 0, 8 * settings.columns
