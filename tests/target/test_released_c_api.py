"""A C program that was written against ca92dc0 runs unchanged, in the memory that it had."""

import ctypes
import shutil
import subprocess
from collections import deque
from pathlib import Path

import numpy as np
import pytest

from wzcam.server.receiver import load_decoder
from wzcam.server.session import Session
from wzcam.tools.boards.qemu.board import QemuBoard
from wzcam.tools.boards.qemu.firmware import COMPILER, EMULATOR
from wzcam.transport.link.framing import Deframer, frame
from wzcam_hil.harness import frames
from wzcam_target import Encoder, Mode, PixelFormat, Settings, sources

FILM = frames.take(frames.moving, Settings(176, 144), 10)
PIXELS = ctypes.POINTER(ctypes.c_uint8)


class Drivers:
    """A UART to the real host, and a sensor that blocks until its next frame, in virtual time."""

    def __init__(self) -> None:
        self.session = Session(load_decoder())
        self.shown = []
        self._deframer = Deframer(self.session.stats, print)
        self._now_ms, self._captured, self._input = 0, 0, deque()

    def now_ms(self) -> int:
        return self._now_ms

    def read(self) -> int:
        if len(self.shown) >= len(FILM) or self._now_ms > 5000:
            return -2
        if self._input:
            return self._input.popleft()
        self._pass_a_millisecond()
        return -1

    def write(self, data, length: int) -> None:
        for packet in self._deframer.feed(ctypes.string_at(data, length) if length else b""):
            self.session.receive(packet, self._now_ms / 1000)

    def capture(self, pixels) -> int:
        self._pass_a_millisecond()
        while self._now_ms % 67:
            self._pass_a_millisecond()
        picture = FILM[self._captured % len(FILM)]
        ctypes.memmove(pixels, picture, len(picture))
        self._captured += 1
        return self._captured - 1

    def _pass_a_millisecond(self) -> None:
        self._now_ms += 1
        self.session.tick(self._now_ms / 1000)
        for packet in self.session.transmit(self._now_ms / 1000):
            self._input += frame(packet)
        self.shown += self.session.frames()


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_released_manuals_loop_streams_to_this_host(tmp_path: Path) -> None:
    files = [Path(__file__).with_name("released_loop.c"), *sources.encoder_files()]
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    library = tmp_path / "camera.so"
    subprocess.run(["cc", *flags, f"-I{sources.path('core')}", *files, "-o", library], check=True)
    run, drivers = ctypes.CDLL(str(library)).run, Drivers()
    run.restype = ctypes.c_char_p
    failure = run(
        ctypes.CFUNCTYPE(ctypes.c_int)(drivers.read),
        ctypes.CFUNCTYPE(None, PIXELS, ctypes.c_size_t)(drivers.write),
        ctypes.CFUNCTYPE(ctypes.c_uint32)(drivers.now_ms),
        ctypes.CFUNCTYPE(ctypes.c_uint32, PIXELS)(drivers.capture),
    )
    assert failure is None
    for shown, pixels in zip(drivers.shown[: len(FILM)], FILM, strict=True):
        error = shown.planes[0].ravel() - np.frombuffer(pixels, np.uint8).astype(int)
        assert not shown.concealed and np.abs(error).mean() < 3


VARIANTS = (
    {},
    {"overlap": True},
    {"capacity": 256},
    {"capacity": 65535},
    {"mode": Mode.ONE_WAY},
    {"mode": Mode.STORED, "capacity": 256, "mtu": 220},
    {"mode": Mode.ONE_WAY, "expect_loss": 10, "two_links": True},
)

# What wzcam_memory_size gave in ca92dc0 for each variant, by width, height and colour.
RELEASED_64_BIT = {
    (16, 16, False): (8980, 11190, 7444, 138002, 9060, 6544, 9100),
    (16, 16, True): (8998, 11212, 7462, 138020, 9078, 6562, 9134),
    (17, 33, False): (9062, 11294, 7526, 138084, 9142, 6626, 9270),
    (17, 33, True): (9156, 11412, 7620, 138178, 9236, 6720, 9460),
    (96, 96, False): (11398, 15296, 8454, 139012, 11478, 7554, 12638),
    (96, 96, True): (13654, 19424, 8982, 139540, 13734, 8082, 15470),
    (176, 144, False): (19236, 29686, 10244, 140802, 18004, 9344, 21180),
    (176, 144, True): (25414, 41012, 11670, 142228, 19430, 10770, 24190),
    (320, 240, False): (44208, 75562, 15920, 146478, 23680, 15020, 33288),
    (320, 240, True): (62878, 109832, 20190, 150748, 27950, 19290, 42358),
    (640, 480, False): (155918, 280872, 41230, 171788, 48990, 40330, 87398),
    (640, 480, True): (188728, 334352, 58170, 188728, 65930, 57270, 123538),
    (1280, 720, False): (226762, 374370, 96204, 226762, 103964, 95304, 219172),
    (1280, 720, True): (263012, 410620, 132454, 263012, 140214, 131554, 313022),
    (1920, 1088, False): (318168, 465776, 187610, 318168, 195370, 186710, 456498),
    (1920, 1088, True): (400144, 547752, 269586, 400144, 277346, 268686, 669034),
    (1920, 16, False): (22260, 34894, 11252, 141810, 19012, 10352, 22860),
    (1920, 16, True): (29942, 48816, 13174, 143732, 20934, 12274, 26702),
    (16, 1088, False): (15470, 22696, 9454, 140012, 15550, 8554, 17734),
    (16, 1088, True): (19824, 30586, 10544, 141102, 18304, 9644, 21576),
    (96, 80, False): (10652, 13926, 8284, 138842, 10732, 7384, 11700),
    (88, 88, False): (10682, 13982, 8290, 138848, 10762, 7390, 11738),
}
RELEASED_CORTEX_M = {
    (16, 16, False): (8904, 11102, 7368, 137926, 8984, 6468, 9024),
    (88, 88, False): (10606, 13894, 8214, 138772, 10686, 7314, 11662),
    (176, 144, False): (19160, 29598, 10168, 140726, 17928, 9268, 21104),
    (320, 240, True): (62802, 109744, 20114, 150672, 27874, 19214, 42282),
}


def cases(table):
    for (width, height, colour), sizes in table.items():
        for variant, released in zip(VARIANTS, sizes, strict=True):
            yield Settings(width, height, PixelFormat.I420, colour, **variant), released


def test_no_released_setting_needs_more_memory_on_this_machine() -> None:
    for settings, released in cases(RELEASED_64_BIT):
        assert Encoder(settings).memory_size <= released, settings


@pytest.mark.skipif(
    not (shutil.which(COMPILER) and shutil.which(EMULATOR)),
    reason=f"needs {COMPILER} and {EMULATOR}",
)
@pytest.mark.parametrize("one_way", [False, True], ids=["feedback only", "every mode"])
def test_no_released_setting_needs_more_memory_on_a_cortex_m(one_way: bool) -> None:
    built_for = VARIANTS[-1] if one_way else {}
    with QemuBoard(Settings(16, 16, **built_for)) as board:
        for settings, released in cases(RELEASED_CORTEX_M):
            if bool(settings.mode) == one_way:
                board.reset(settings)
                assert board.memory_size <= released, settings
