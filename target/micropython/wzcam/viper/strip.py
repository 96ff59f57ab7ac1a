"""Converting and extending a row of blocks that cannot be read where it lies.

It is imported on demand, as a planar picture of whole blocks does without it.
"""

from ..compat import TYPE_CHECKING, micropython, ptr8
from ..settings import I420, RGB565_BE, RGB565_LE

if TYPE_CHECKING:
    from ..settings import Settings
    from .planes import Picture


class Strip:
    def __init__(self, settings: "Settings", picture: "Picture") -> None:
        self._settings, self._picture = settings, picture
        self.samples = bytearray(64 * settings.columns)
        self._high_byte = int(settings.pixel_format != RGB565_BE)
        self._widens = int(settings.mode != 0)  # as the formats of version 1 do

    def fill(self, plane: int, row: int, offset: int, stride: int) -> None:
        settings, half = self._settings, 1 if plane else 0
        width, height = (settings.width + half) >> half, (settings.height + half) >> half
        planar = settings.pixel_format <= I420
        for line in range(8):
            y, out = min(8 * row + line, height - 1), line * 8 * settings.columns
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
                self.samples[x] = self.samples[x - 1]

    @micropython.viper
    def _copy(self, at: int, step: int, out: int, count: int) -> object:
        pixels = ptr8(self._picture.pixels)
        strip = ptr8(self.samples)
        end = out + count
        while out < end:
            strip[out] = pixels[at]
            at += step
            out += 1

    @micropython.viper
    def _packed_chroma(self, at: int, below: int, out: int, count: int) -> object:
        pixels = ptr8(self._picture.pixels)
        strip = ptr8(self.samples)
        end = out + count
        while out < end:
            strip[out] = (pixels[at] + pixels[at + below] + 1) >> 1
            at += 4
            out += 1

    @micropython.viper
    def _rgb_luma(self, at: int, out: int, count: int) -> object:
        pixels = ptr8(self._picture.pixels)
        strip = ptr8(self.samples)
        high = int(self._high_byte)
        widens = int(self._widens)
        end = out + count
        while out < end:
            word = (pixels[at + high] << 8) | pixels[at + 1 - high]
            red = word >> 11
            green = (word >> 5) & 63
            blue = word & 31
            if widens:
                # Times 33 or 65 and shifted down repeats a field's top bits below it.
                total = 77 * (red * 33 >> 2) + 150 * (green * 65 >> 4) + 29 * (blue * 33 >> 2)
            else:
                total = 633 * red + 608 * green + 237 * blue
            strip[out] = (total + 128) >> 8
            at += 2
            out += 1

    @micropython.viper
    def _rgb_chroma(self, at: int, below: int, out: int, luma_width: int, plane: int) -> object:
        pixels = ptr8(self._picture.pixels)
        strip = ptr8(self.samples)
        high = int(self._high_byte)
        # A field times these and shifted down is widened, or left as it is.
        five = 4
        six = 16
        per_red = -354 if plane == 1 else 1052
        per_green = -344 if plane == 1 else -433
        per_blue = 1052 if plane == 1 else -173
        if int(self._widens):
            five = 33
            six = 65
            per_red = -43 if plane == 1 else 128
            per_green = -85 if plane == 1 else -107
            per_blue = 128 if plane == 1 else -21
        for x in range(0, luma_width, 2):
            beside = 2 if x + 1 < luma_width else 0
            total = 131583
            for corner in range(4):
                pixel = at + 2 * x + (corner & 1) * beside + (corner >> 1) * below
                word = (pixels[pixel + high] << 8) | pixels[pixel + 1 - high]
                total += per_red * (((word >> 11) * five) >> 2)
                total += per_green * ((((word >> 5) & 63) * six) >> 4)
                total += per_blue * (((word & 31) * five) >> 2)
            strip[out + (x >> 1)] = total >> 10
