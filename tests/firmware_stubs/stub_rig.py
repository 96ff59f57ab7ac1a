"""Colour bars for a mock sensor, and the real host at the other end of a board's link."""

import os
import pty
import signal
import subprocess
import tty
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest

from wzcam.media.metrics import plane_psnr
from wzcam.media.video.readers.jpeg_files import compress
from wzcam.server.receiver import receive
from wzcam.tools.flash.settings import Wifi
from wzcam.transport.protocol.types import DecodedFrame, Planes

MOCKS = Path(__file__).parent / "mocks"
# Each would end or change a string that was quoted carelessly, in C or in Python.
SSID, PASSWORD = 'Café "2" ??/ */', 'it\'s \\n "%s" $x é'
KEY = bytes(range(32))
_BARS = [(1, 1, 1), (1, 1, 0), (0, 1, 1), (0, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1), (0, 0, 0)]
_TO_YCBCR = np.array([[0.299, 0.587, 0.114], [-0.169, -0.331, 0.5], [0.5, -0.419, -0.081]])
_FILM_FRAMES = 8
_HUNG_S = 60


def write_film(folder: Path, width: int, height: int) -> list[Planes]:
    """Write moving colour bars in every vendor's format, and return their planes."""
    film: list[Planes] = []
    for number in range(_FILM_FRAMES):
        bar = (np.arange(width) // 2 * 2 + 2 * number) * 8 // width % 8
        rgb = np.tile(40 + 160 * np.array(_BARS)[bar], (height, 1, 1))
        rgb += (np.arange(height) // 2 * 64 // height)[:, None, None]
        ycbcr = (rgb @ _TO_YCBCR.T + (0, 128, 128)).round().astype(np.uint8)
        y, cb, cr = np.moveaxis(ycbcr, 2, 0)
        film.append((y, cb[::2, ::2], cr[::2, ::2]))
        rgb565 = rgb[..., 0] >> 3 << 11 | rgb[..., 1] >> 2 << 5 | rgb[..., 2] >> 3
        file = compress((y, cb, cr), quality=90)
        formats = {
            "gray": y,
            "i420": np.concatenate([plane.ravel() for plane in film[-1]]),
            "yuyv": np.stack([y[:, ::2], cb[:, ::2], y[:, 1::2], cr[:, ::2]], axis=2),
            "jpeg": np.frombuffer(file.ljust(width * height, b"\0"), np.uint8),
            "rgb565_le": rgb565.astype("<u2"),
            "rgb565_be": rgb565.astype(">u2"),
        }
        for name, pixels in formats.items():
            with (folder / name).open("ab") as stored:
                stored.write(pixels.tobytes())
    return film


@dataclass
class Viewing:
    frames: list[DecodedFrame] = field(default_factory=list)  # without the concealed ones
    log: list[str] = field(default_factory=list)

    def assert_shows(self, film: list[Planes], colour: bool) -> None:
        """Every frame is one of the film's, so none is dark, torn or in false colours."""
        shown = set()
        for frame in self.frames:
            assert frame.info.colour == colour
            planes = frame.planes[: 3 if colour else 1]
            scores = [min(map(plane_psnr, source, planes)) for source in film]
            assert max(scores) > 32, f"frame {frame.number}"
            shown.add(np.argmax(scores))
        assert len(shown) >= 4

    def assert_pause_kept(self, pause_ms: int) -> None:
        """A sensor's stall shows in both the time stamps and the frame numbers."""
        rate = self.frames[0].info.rate
        assert max(np.diff([frame.time_ms for frame in self.frames])) >= pause_ms
        assert max(np.diff([frame.number for frame in self.frames])) >= int(pause_ms * rate / 1000)


def mock_environment(film: Path) -> dict[str, str]:
    return {**os.environ, "MOCK_FILM": str(film), "MOCK_SSID": SSID, "MOCK_PASSWORD": PASSWORD}


def watch(
    start: Callable[[Wifi | None], Sequence[str]],
    film: Path,
    udp: bool,
    count: int = 10,
    key: bytes | None = None,
    on_frame: Callable[[int], object] = lambda count: None,
) -> Viewing:
    """Run the command that `start` returns as a board, with its console on a pseudo-terminal."""
    viewing = Viewing()
    with ExitStack() as stack:
        board_end, host_end = pty.openpty()
        stack.callback(os.close, board_end)
        stack.callback(os.close, host_end)
        tty.setraw(host_end)

        def power_on(link: str) -> None:
            wifi = Wifi("127.0.0.1", int(link.rpartition(":")[2]), SSID, PASSWORD) if udp else None
            command = start(wifi)
            board = subprocess.Popen(
                command, stdin=board_end, stdout=board_end, env=mock_environment(film)
            )
            stack.enter_context(board)
            stack.callback(board.kill)
            signal.alarm(_HUNG_S)

        # The host would wait for ever for a board that has crashed.
        previous = signal.signal(signal.SIGALRM, lambda *_: pytest.fail(f"hung: {viewing.log}"))
        stack.callback(signal.signal, signal.SIGALRM, previous)
        stack.callback(signal.alarm, 0)
        link = "udp://127.0.0.1:0" if udp else os.ttyname(host_end)
        frames = receive(link, key=key, on_listening=power_on, on_log=viewing.log.append)
        for frame in stack.enter_context(closing(frames)):
            if not frame.concealed:
                viewing.frames.append(frame)
                on_frame(len(viewing.frames))
            if len(viewing.frames) == count:
                break
    return viewing
