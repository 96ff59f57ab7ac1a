"""Finding a block's samples in the camera's buffer."""

from ..compat import TYPE_CHECKING, micropython, ptr8
from ..settings import I420, RGB565_BE, RGB565_LE, UYVY, YUYV, YVYU

if TYPE_CHECKING:
    from ..compat import Buffer
    from ..settings import Settings

# Where the first luma sample, Cb and Cr lie in a four-byte group.
_PACKED = {YUYV: (0, 1, 3), YVYU: (0, 3, 1), UYVY: (1, 0, 2)}


class Picture:
    """After `locate`, a block's row y starts at `samples[start + y * pitch]`.

    That is the frame itself for a whole block of a planar format, and a converted copy otherwise.
    """

    def __init__(self, settings: "Settings") -> None:
        self.pixels: Buffer = b""
        self._copy = bytearray(64)
        self.samples: Buffer = self._copy
        self.start, self.pitch = 0, 8
        self._width, self._height, self._stride = settings.width, settings.height, settings.stride
        self._high_byte = int(settings.pixel_format != RGB565_BE)

        # Bound once, here: making a bound method allocates.
        if settings.pixel_format <= I420:
            self._read_luma = self._read_chroma = self._planar
            luma = settings.stride * settings.height
            chroma = (settings.stride + 1) // 2 * ((settings.height + 1) // 2)
            self._offsets = (0, luma, luma + chroma)
        elif settings.pixel_format < RGB565_LE:
            self._read_luma, self._read_chroma = self._packed_luma, self._packed_chroma
            self._offsets = _PACKED[settings.pixel_format]
        else:
            self._read_luma, self._read_chroma = self._rgb_luma, self._rgb_chroma

    def locate(self, plane: int, row: int, column: int) -> None:
        if plane:
            self._read_chroma(plane, 8 * row, 8 * column)
        else:
            self._read_luma(0, 8 * row, 8 * column)

    def release(self) -> None:
        self.pixels = b""
        self.samples = self._copy

    @micropython.viper
    def _planar(self, plane: int, top: int, left: int) -> object:
        half = 1 if plane else 0
        last_x = (int(self._width) - 1) >> half
        last_y = (int(self._height) - 1) >> half
        pitch = (int(self._stride) + half) >> half
        offset = int(self._offsets[plane])
        if left + 7 <= last_x and top + 7 <= last_y:
            self.samples = self.pixels
            self.start = offset + top * pitch + left
            self.pitch = pitch
            return
        pixels = ptr8(self.pixels)
        out = ptr8(self._copy)
        for cell in range(64):
            y = top + (cell >> 3)
            x = left + (cell & 7)
            line = offset + (y if y < last_y else last_y) * pitch
            out[cell] = pixels[line + (x if x < last_x else last_x)]
        self.samples = self._copy
        self.start = 0
        self.pitch = 8

    @micropython.viper
    def _packed_luma(self, plane: int, top: int, left: int) -> object:
        pixels = ptr8(self.pixels)
        out = ptr8(self._copy)
        last_x = int(self._width) - 1
        last_y = int(self._height) - 1
        stride = int(self._stride)
        offset = int(self._offsets[plane])
        cell = 0
        for y in range(top, top + 8):
            line = offset + (y if y < last_y else last_y) * stride
            for x in range(left, left + 8):
                out[cell] = pixels[line + 2 * (x if x < last_x else last_x)]
                cell += 1

    @micropython.viper
    def _packed_chroma(self, plane: int, top: int, left: int) -> object:
        pixels = ptr8(self.pixels)
        out = ptr8(self._copy)
        last_x = (int(self._width) - 1) >> 1
        last_y = int(self._height) - 1
        stride = int(self._stride)
        offset = int(self._offsets[plane])
        cell = 0
        for y in range(top, top + 8):
            upper = 2 * y if 2 * y <= last_y else (last_y >> 1) << 1
            below = stride if upper < last_y else 0
            for x in range(left, left + 8):
                at = offset + upper * stride + 4 * (x if x < last_x else last_x)
                out[cell] = (pixels[at] + pixels[at + below] + 1) >> 1
                cell += 1

    @micropython.viper
    def _rgb_luma(self, plane: int, top: int, left: int) -> object:
        pixels = ptr8(self.pixels)
        out = ptr8(self._copy)
        last_x = int(self._width) - 1
        last_y = int(self._height) - 1
        stride = int(self._stride)
        high = int(self._high_byte)
        cell = 0
        for y in range(top, top + 8):
            line = (y if y < last_y else last_y) * stride
            for x in range(left, left + 8):
                at = line + 2 * (x if x < last_x else last_x)
                word = (pixels[at + high] << 8) | pixels[at + 1 - high]
                # Times 33 or 65 and shifted down repeats a field's top bits below it.
                red = ((word >> 11) * 33) >> 2
                green = (((word >> 5) & 63) * 65) >> 4
                blue = ((word & 31) * 33) >> 2
                out[cell] = (77 * red + 150 * green + 29 * blue + 128) >> 8
                cell += 1

    @micropython.viper
    def _rgb_chroma(self, plane: int, top: int, left: int) -> object:
        pixels = ptr8(self.pixels)
        out = ptr8(self._copy)
        last_x = int(self._width) - 1
        last_y = int(self._height) - 1
        stride = int(self._stride)
        high = int(self._high_byte)
        for cell in range(64):
            y = 2 * (top + (cell >> 3))
            x = 2 * (left + (cell & 7))
            if y > last_y:
                y = (last_y >> 1) << 1
            if x > last_x:
                x = (last_x >> 1) << 1
            red = 0
            green = 0
            blue = 0
            for corner in range(4):
                at = (y + (corner >> 1) if y < last_y else y) * stride
                at += 2 * (x + (corner & 1) if x < last_x else x)
                word = (pixels[at + high] << 8) | pixels[at + 1 - high]
                red += ((word >> 11) * 33) >> 2
                green += (((word >> 5) & 63) * 65) >> 4
                blue += ((word & 31) * 33) >> 2
            if plane == 1:
                out[cell] = (128 * blue - 43 * red - 85 * green + 131583) >> 10
            else:
                out[cell] = (128 * red - 107 * green - 21 * blue + 131583) >> 10
