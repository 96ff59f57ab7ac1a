"""Encoders that run in a real MicroPython interpreter, driven through hil_agent.py."""

import dataclasses
import json
import struct
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from wzcam.errors import WzcamError
from wzcam.tools.boards.interface import Pixels
from wzcam.tools.boards.micropython import emulator, native, package, unix
from wzcam.tools.boards.micropython.console import Console
from wzcam_target import Settings, SkippedFrameError, sources

_CALL = struct.Struct("<BIII")
_REPLY = struct.Struct("<BIIIIII")
_RECEIVE, _POLL, _SUBMIT, _END, _SET_UP, _SLEEP_MS, _SAVE, _RESUME = range(8)
_START_FRAME, _WANTED_ROW, _STRIP = range(8, 11)
_MARK = b"\xa5"


class RemoteEncoder:
    """`ticks` totals `time.ticks_cpu()` over the calls since `reset`, less idle ones."""

    def __init__(
        self, settings: Settings, console: Console, board: emulator.Emulator | None = None
    ) -> None:
        self._console, self._board = console, board
        self.ticks = 0
        self._read_reply()
        self.reset(settings)

    def reset(self, settings: Settings) -> None:
        """Start a new encoder in the same interpreter."""
        self._call(_SET_UP, json.dumps(arguments(settings), ensure_ascii=False).encode(), 0)
        self.ticks = 0

    def receive(self, packet: bytes, now_ms: int) -> None:
        self._call(_RECEIVE, packet, now_ms)

    def poll(self, now_ms: int) -> bytes | None:
        return self._call(_POLL, b"", now_ms) or None

    def submit(self, pixels: Pixels, number: int, time_ms: int) -> None:
        if not self.wants_frame:
            raise RuntimeError("the encoder does not want a frame now")
        if refusal := self._call(_SUBMIT, bytes(pixels), number, time_ms):
            raise SkippedFrameError(refusal.decode())

    def start_frame(self, number: int, time_ms: int) -> None:
        self._call(_START_FRAME, b"", number, time_ms)

    @property
    def wanted_row(self) -> int | None:
        row: int | None = json.loads(self._call(_WANTED_ROW, b"", 0))
        return row

    def submit_strip(self, pixels: Pixels, row: int) -> bool:
        return any(self._call(_STRIP, bytes(pixels), row))

    def end(self, frames_captured: int) -> None:
        self._call(_END, b"", frames_captured)

    def sleep_ms(self, now_ms: int) -> int:
        return int.from_bytes(self._call(_SLEEP_MS, b"", now_ms), "little")

    def save(self) -> bytes:
        if not (state := self._call(_SAVE, b"", 0)):
            raise RuntimeError("only an encoder with feedback that holds no frame can be saved")
        return state

    def resume(self, state: bytes, now_ms: int) -> bool:
        return self._call(_RESUME, state, now_ms) == b"\1"

    def _call(self, operation: int, data: bytes, first: int, second: int = 0) -> bytes:
        header = _CALL.pack(operation, len(data), first % 2**32, second % 2**32)
        if operation in (_SUBMIT, _STRIP) and self._board:
            self._board.fill_window(data)
            data = b""
        self._console.write(header + data)
        ticks, packet = self._read_reply()
        if operation != _SLEEP_MS and (packet or operation != _POLL):
            self.ticks += ticks
        return packet

    def _read_reply(self) -> tuple[int, bytes]:
        text = self._console.read(1)
        if text != _MARK:
            text += self._console.drain()
            raise WzcamError(f"MicroPython failed: {' '.join(text.decode('latin-1').split())}")
        flags, *counts, ticks, length = _REPLY.unpack(self._console.read(_REPLY.size))
        self.bad_packets, self.held_frames, self.dropped_frames, self.bad_frames = counts
        self.wants_frame, self.holds_frame, self.finished = (bool(flags & f) for f in (1, 2, 4))
        return ticks, self._console.read(length)


def arguments(settings: Settings) -> dict[str, Any]:
    """Return the keyword arguments that give the board package's Encoder these settings."""
    enums = {"pixel_format": int(settings.pixel_format), "mode": int(settings.mode)}
    return dataclasses.asdict(settings) | enums


def _program(backend: str, window: int = 0) -> str:
    return f"import hil_agent; hil_agent.serve({backend!r}, {window})"


@contextmanager
def on_unix(settings: Settings, backend: str) -> Iterator[RemoteEncoder]:
    """Run an encoder in MicroPython's Unix port."""
    command = unix.command(_program(backend), with_native=backend == "native")
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT) as process:
        assert process.stdin is not None and process.stdout is not None
        try:
            yield RemoteEncoder(settings, Console(process.stdout.fileno(), process.stdin.fileno()))
        finally:
            process.kill()


def board_files(backend: str) -> dict[str, bytes]:
    """Return what an emulated board needs in order to `import wzcam`."""
    files = {f"lib/{name}": path.read_bytes() for name, path in package.files().items()}
    if backend == "native":
        for name, path in native.modules(emulator.ARCH).items():
            files[f"lib/{name}"] = path.read_bytes()
    return files


@contextmanager
def on_emulator(
    settings: Settings, backend: str, count_instructions: bool = False
) -> Iterator[RemoteEncoder]:
    """Run an encoder in MicroPython on an emulated Cortex-M4."""
    agent = (sources.path("micropython") / "hil_agent.py").read_bytes()
    files = board_files(backend) | {"hil_agent.py": agent}
    with emulator.start(count_instructions=count_instructions) as board:
        board.install(files)
        with board.raw_repl() as console:
            emulator.launch(console, _program(backend, emulator.WINDOW_ADDRESS))
            yield RemoteEncoder(settings, console, board)
