"""Reading the camera's buffer, one row of blocks at a time."""

from ..compat import TYPE_CHECKING, micropython, ptr8
from ..settings import I420, RGB565_BE, RGB565_LE, UYVY, YUYV, YVYU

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
        # Chroma planes have half the luma's size, and whole blocks need no strip.
        ragged = (settings.width | settings.height) % (16 if settings.colour else 8)
        converted = ragged or settings.pixel_format > I420
        self._strip = bytearray(64 * settings.columns if converted else 0)
        self.samples: Buffer = self._strip
        self.start = self.pitch = 0
        self._high_byte = int(settings.pixel_format != RGB565_BE)
        self._offsets = _PACKED.get(settings.pixel_format, (0, 0, 0))
        if settings.pixel_format == I420:
            luma = settings.stride * settings.height
            chroma = (settings.stride + 1) // 2 * ((settings.height + 1) // 2)
            self._offsets = (0, luma, luma + chroma)

    def release(self) -> None:
        self.pixels = b""
        self.samples = self._strip

    def locate(self, plane: int, row: int) -> None:
        settings, half = self._settings, 1 if plane else 0
        width, height = (settings.width + half) >> half, (settings.height + half) >> half
        planar, offset = settings.pixel_format <= I420, self._offsets[plane]
        stride = (settings.stride + half) >> half if planar else settings.stride
        if planar and width % 8 == 0 and 8 * row + 8 <= height:
            self.samples, self.start, self.pitch = self.pixels, offset + 8 * row * stride, stride
            return

        self.samples, self.start, self.pitch = self._strip, 0, 8 * settings.columns
        for line in range(8):
            y, out = min(8 * row + line, height - 1), line * self.pitch
            at = offset + (y if planar else y << half) * stride
            below = stride if 2 * y + 1 < settings.height else 0
            if settings.pixel_format >= RGB565_LE:
                if plane:
                    self._rgb_chroma(at, below, out, settings.width, plane)
                else:
                    self._rgb_luma(at, out, width)
            elif plane and not planar:
                self._packed_chroma(at, below, out, width)
            else:
                self._copy(at, 1 if planar else 2, out, width)
            for x in range(out + width, out + (width + 7 & ~7)):
                self._strip[x] = self._strip[x - 1]

    @micropython.viper
    def _copy(self, at: int, step: int, out: int, count: int) -> object:
        pixels = ptr8(self.pixels)
        strip = ptr8(self._strip)
        end = out + count
        while out < end:
            strip[out] = pixels[at]
            at += step
            out += 1

    @micropython.viper
    def _packed_chroma(self, at: int, below: int, out: int, count: int) -> object:
        pixels = ptr8(self.pixels)
        strip = ptr8(self._strip)
        end = out + count
        while out < end:
            strip[out] = (pixels[at] + pixels[at + below] + 1) >> 1
            at += 4
            out += 1

    @micropython.viper
    def _rgb_luma(self, at: int, out: int, count: int) -> object:
        pixels = ptr8(self.pixels)
        strip = ptr8(self._strip)
        high = int(self._high_byte)
        end = out + count
        while out < end:
            word = (pixels[at + high] << 8) | pixels[at + 1 - high]
            # Times 33 or 65 and shifted down repeats a field's top bits below it.
            red = ((word >> 11) * 33) >> 2
            green = (((word >> 5) & 63) * 65) >> 4
            blue = ((word & 31) * 33) >> 2
            strip[out] = (77 * red + 150 * green + 29 * blue + 128) >> 8
            at += 2
            out += 1

    @micropython.viper
    def _rgb_chroma(self, at: int, below: int, out: int, luma_width: int, plane: int) -> object:
        pixels = ptr8(self.pixels)
        strip = ptr8(self._strip)
        high = int(self._high_byte)
        per_red = -43 if plane == 1 else 128
        per_green = -85 if plane == 1 else -107
        per_blue = 128 if plane == 1 else -21
        for x in range(0, luma_width, 2):
            beside = 2 if x + 1 < luma_width else 0
            total = 131583
            for corner in range(4):
                pixel = at + 2 * x + (corner & 1) * beside + (corner >> 1) * below
                word = (pixels[pixel + high] << 8) | pixels[pixel + 1 - high]
                total += per_red * (((word >> 11) * 33) >> 2)
                total += per_green * ((((word >> 5) & 63) * 65) >> 4)
                total += per_blue * (((word & 31) * 33) >> 2)
            strip[out + (x >> 1)] = total >> 10
