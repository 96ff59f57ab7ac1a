"""Gives a board its frames in strips of rows, behind the interface for whole ones."""

from dataclasses import replace
from typing import Any

from wzcam.tools.boards.interface import Pixels
from wzcam_hil.reference.planes import ceil_div, row_bytes
from wzcam_target import PixelFormat, Settings


def cut_strip(frame: bytes, settings: Settings, row: int) -> bytes:
    """Return the strip that starts at `row`, laid out as a frame of its own."""
    stride = settings.stride or row_bytes(settings)
    rows = min(settings.strip_rows, settings.height - row)
    strip = frame[row * stride :][: rows * stride]
    if settings.pixel_format == PixelFormat.I420 and settings.colour:
        pitch = ceil_div(stride, 2)
        for plane in range(2):
            start = stride * settings.height + plane * pitch * ceil_div(settings.height, 2)
            strip += frame[start + row // 2 * pitch :][: ceil_div(rows, 2) * pitch]
    return strip


class InStrips:
    """A sensor that gives any strip as soon as it is wanted. The packets are then those of whole
    frames, so the reference needs to know nothing of strips."""

    def __init__(self, board: Any, settings: Settings) -> None:
        self._board, self._settings = board, settings
        self._frame = b""
        self.rows: list[int] = []  # of the strips that the last frame took

    def __getattr__(self, name: str) -> Any:
        return getattr(self._board, name)

    def reset(self, settings: Settings) -> None:
        self._settings = replace(settings, strip_rows=self._settings.strip_rows)
        if hasattr(self._board, "reset"):
            self._board.reset(self._settings)
        else:
            self._board = type(self._board)(self._settings)

    def submit(self, pixels: Pixels, number: int, time_ms: int) -> None:
        self._frame, self.rows = bytes(pixels), []
        self._board.start_frame(number, time_ms)
        self._feed()

    def receive(self, packet: bytes, now_ms: int) -> None:
        self._board.receive(packet, now_ms)
        self._feed()

    def _feed(self) -> None:
        while (row := self._board.wanted_row) is not None:
            assert self._board.submit_strip(cut_strip(self._frame, self._settings, row), row)
            self.rows.append(row)
