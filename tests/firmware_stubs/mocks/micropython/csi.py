"""OpenMV's newer camera module."""

from film import Film

GRAYSCALE, RGB565 = "gray", "rgb565_le"
QQVGA, QVGA, VGA = (160, 120), (320, 240), (640, 480)


class Image:
    def __init__(self, pixels: bytearray) -> None:
        self._pixels = pixels

    def bytearray(self) -> bytearray:
        return self._pixels


class CSI:
    def reset(self) -> None:
        self._format = ""

    def pixformat(self, pixel_format: str) -> None:
        assert self._format == ""
        self._format = pixel_format

    def framesize(self, size: tuple[int, int]) -> None:
        self._film = Film(self._format, size)

    def shutdown(self, off: bool) -> None:
        assert off
        del self._film

    def snapshot(self) -> Image:
        pixels = self._film.expose()
        if pixels is None:
            raise RuntimeError("the capture timed out")
        return Image(pixels)
