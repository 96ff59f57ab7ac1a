"""micropython-camera-API."""

from array import array

from film import Film


class PixelFormat:
    GRAYSCALE, YUV422, RGB565, JPEG = "gray", "yuyv", "rgb565_be", "jpeg"


class FrameSize:
    R96X96, QQVGA, QCIF = (96, 96), (160, 120), (176, 144)
    HQVGA, QVGA, CIF = (240, 176), (320, 240), (400, 296)
    VGA, SVGA, XGA, HD = (640, 480), (800, 600), (1024, 768), (1280, 720)
    SXGA, UXGA, QXGA = (1280, 1024), (1600, 1200), (2048, 1536)


class Camera:
    def __init__(self, *, pixel_format: str, frame_size: tuple[int, int]) -> None:
        self._film = Film(pixel_format, frame_size)

    def set_frame_size(self, frame_size: tuple[int, int]) -> None:
        self._film = Film(PixelFormat.JPEG, frame_size)

    def capture(self) -> "memoryview | None":
        pixels = self._film.expose()
        return None if pixels is None else memoryview(array("b", pixels))  # signed

    def free_buffer(self) -> None:
        """The film keeps its buffer."""

    def deinit(self) -> None:
        self._film = None
