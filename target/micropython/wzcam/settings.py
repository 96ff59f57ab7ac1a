"""What a camera is set to, checked once for both back ends."""

GRAY = 0
I420 = 1
YUYV = 2
YVYU = 3
UYVY = 4
RGB565_LE = 5
RGB565_BE = 6
JPEG = 7

FEEDBACK = 0
ONE_WAY = 1
STORED = 2

_DAY_MS = 86_400_000
_LARGEST_RING = 524288


def _check(name: str, value: int, low: int, high: int) -> int:
    if not isinstance(value, int) or not low <= value <= high:
        raise ValueError(f"{name} is {value}, but must be a whole number from {low} to {high}")
    return value


class Settings:
    """The wire format's settings, with defaults filled in and the sizes that follow from them."""

    def __init__(
        self,
        width: int,
        height: int,
        pixel_format: int,
        colour: bool = False,
        qp: int = 32,
        mtu: int = 1200,
        rate: tuple[int, int] = (15, 1),
        stride: int = 0,
        full_range: bool = False,
        capacity: int = 0,
        build_id: int = 0,
        name: str = "",
        overlap: bool = False,
        mode: int = FEEDBACK,
        refresh: int = 0,
        bitrate: int = 0,
        expect_loss: int = 0,
        two_links: bool = False,
        latency_ms: int = 0,
        heartbeat_ms: int = 0,
        ring: int = 0,
        strip_rows: int = 0,
    ) -> None:
        self.width = _check("width", width, 16, 2048)
        self.height = _check("height", height, 16, 1536)
        self.pixel_format = _check("pixel_format", pixel_format, GRAY, JPEG)
        if colour and pixel_format == GRAY:
            raise ValueError("colour needs a pixel_format other than GRAY")
        self.colour = bool(colour)
        self.qp = _check("qp", qp, 0, 51)
        self.mode = _check("mode", mode, FEEDBACK, STORED)
        self.refresh = _check("refresh", refresh, 0, 255)
        self.bitrate = _check("bitrate", bitrate, 0, 100_000_000)
        if mode and (overlap or bitrate):
            raise ValueError("overlap and bitrate need feedback")
        self.expect_loss = _check("expect_loss", expect_loss, 0, 50)
        self.two_links = bool(two_links)
        if (expect_loss or two_links) and mode != ONE_WAY:
            raise ValueError("expect_loss and two_links need the mode ONE_WAY")
        self.mtu = _check("mtu", mtu, 220 if mode else 33, 1472)
        if not isinstance(rate, tuple) or len(rate) != 2:
            raise ValueError("rate must be a fraction, such as (15, 1)")
        seconds = _check("rate", rate[1], 1, 65535 if mode else 86400)
        self.rate = _check("rate", rate[0], 1, 65535), seconds
        self.full_range = bool(full_range) or pixel_format >= RGB565_LE
        self.overlap = bool(overlap)
        self.build_id = _check("build_id", build_id, 0, 0xFFFFFFFF)
        self.name = name.encode()
        _check("the name's length in bytes", len(self.name), 0, 24)

        rows = strip_rows or height
        half_width, half_height = (width + 1) // 2, (rows + 1) // 2
        row_bytes = width if pixel_format <= I420 else 2 * width
        if YUYV <= pixel_format <= UYVY:
            row_bytes = 4 * half_width
        self.stride = _check("stride", stride or row_bytes, row_bytes, 1 << 20)
        self.frame_bytes = self.stride * (rows - 1) + row_bytes
        if colour and pixel_format == I420:
            chroma = (self.stride + 1) // 2 * (2 * half_height - 1) + half_width
            self.frame_bytes = self.stride * rows + chroma
        if pixel_format == JPEG:
            self.frame_bytes = 1

        self.strip_rows = _check("strip_rows", strip_rows, 0, height)
        if strip_rows % (16 if colour else 8) or (strip_rows and (mode or pixel_format == JPEG)):
            raise ValueError("strip_rows needs feedback, no JPEG, and a multiple of 8 (colour, 16)")

        self.columns, self.rows = (width + 7) // 8, (height + 7) // 8
        self.blocks = self.columns * self.rows
        if colour:
            self.blocks += 2 * ((self.columns + 1) // 2) * ((self.rows + 1) // 2)
        usual = min(max(12 * self.blocks, 1024), 4096 if mode else 65535)
        self.capacity = _check("capacity", capacity or usual, 256, 65535)

        if mode and (latency_ms or heartbeat_ms or ring):
            raise ValueError("latency_ms, heartbeat_ms and ring need feedback")
        self.latency_ms = _check("latency_ms", latency_ms, 0, 3_600_000)
        interval_ms = 1000 * seconds // rate[0]
        usual = max(30 * min(max(latency_ms, interval_ms), _DAY_MS // 30), 2000)
        self.heartbeat_ms = _check("heartbeat_ms", heartbeat_ms or usual, 100, _DAY_MS)
        usual = self._usual_ring(interval_ms, pixel_format == JPEG and not capacity)
        self.ring = _check("ring", ring or usual, 1024, _LARGEST_RING) & ~3

    def _usual_ring(self, interval_ms: int, for_jpeg: bool) -> int:
        size = 2 * (self.capacity + min(self.blocks, 8192) + 1)
        if for_jpeg:
            size = min(size, max(16384, 2 * self.blocks))
        size *= 2 if self.overlap else 1
        if self.latency_ms:
            frames = min(self.latency_ms // max(interval_ms, 1), 512)
            frame = self.blocks * (64, 64, 56, 44, 28, 16, 8, 6, 4, 3)[(self.qp + 4) // 6] + 160
            size = max(size, min(frame, _LARGEST_RING) * (2 * frames + 4))
        return min(max(size, 1024), _LARGEST_RING)
