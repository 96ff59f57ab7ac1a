"""The bare-metal firmware as an encoder: in QEMU, or on a real board's serial port."""

import struct
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from wzcam.errors import WzcamError
from wzcam.tools.boards.qemu.emulator import Emulator, EmulatorLink
from wzcam.tools.boards.qemu.firmware import Firmware, build_firmware
from wzcam.tools.boards.qemu.machines import MACHINES
from wzcam.tools.boards.qemu.port import MAX_DATA_BYTES, Flag, Operation, Port, Result
from wzcam.transport.link.framing import frame
from wzcam.transport.link.serial_port import SerialLink
from wzcam.transport.protocol.stats import Stats
from wzcam_target import Encoder, PixelFormat, Settings, SkippedFrameError
from wzcam_target.binding import WORD, status_text

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

    from wzcam.tools.boards.interface import Pixels

__all__ = ["MACHINES", "Emulator", "Firmware", "QemuBoard", "SerialBoard", "build_firmware"]

PROFILE_BIN_BYTES = 4
_RETURNED = 5  # where a reading has what the call returned
_SHORT_MEMORY, _NOT_WANTED, _JPEG_REFUSALS = 11, 13, range(18, 22)  # of wzcam_status


@dataclass(frozen=True)
class Identity:
    """What the firmware says of itself."""

    build_id: int
    arena_bytes: int
    clock_hz: int
    counts_cycles: int  # 0 in QEMU, which has no cycle counter
    code_start: int
    profile_bins: int


def _is_robust(settings: Settings) -> bool:
    return bool(settings.expect_loss or settings.two_links)


class FirmwareBoard:
    """The interface of `wzcam_target.Encoder`, with each call made on the board.

    Requests and replies pass through the core's serial framing. `ticks` and `stack_bytes` are the
    total time and the deepest stack of the calls since `reset`, less polls that gave nothing.
    """

    def __init__(self, settings: Settings, port: Port) -> None:
        self._port = port
        self._closed = False
        try:
            self.identity = Identity(*port.call(Operation.IDENTIFY).words)
            self.reset(settings)
        except BaseException:
            self.close()
            raise

    def reset(self, settings: Settings) -> None:
        """Start a new encoder on the same board."""
        Encoder(settings)  # raises for bad settings, in the words of every other back end
        s = settings
        words = [s.width, s.height, s.pixel_format, s.stride, s.qp, s.mtu, *s.rate, s.capacity]
        words += [s.build_id, s.colour, s.full_range, s.overlap, s.mode, s.refresh, s.bitrate]
        # Released firmware takes none of the later words that are not set.
        later = [s.expect_loss, s.two_links, s.latency_ms, s.heartbeat_ms, s.ring, s.strip_rows]
        words += next(later[:count] for count in (0, 2, 5, 6) if not any(later[count:]))
        result = self._port.call(Operation.SETUP, words, s.name.encode())
        self.memory_size, self.frame_size = result.words
        if result.status == _SHORT_MEMORY:
            raise WzcamError(
                f"too little memory on {self._port.link.name}: the encoder needs "
                f"{self.memory_size} bytes and its frame {self.frame_size}, "
                f"of {self.identity.arena_bytes}; use a smaller picture"
            )
        if result.status and (s.pixel_format == PixelFormat.JPEG or s.strip_rows):
            raise WzcamError(f"the firmware on {self._port.link.name} was built without this input")
        self.settings = settings
        self._flags = self._checked(Operation.SETUP, result).flags
        self._replies: deque[bytes] = deque()
        self.bad_packets = self.held_frames = self.dropped_frames = self.bad_frames = 0
        self.ticks = self.stack_bytes = 0

    def receive(self, packet: bytes, now_ms: int) -> None:
        framed = frame(bytes(packet))
        for start in range(0, len(framed), MAX_DATA_BYTES):
            self._encoder_call(Operation.RECEIVE, [now_ms], framed[start : start + MAX_DATA_BYTES])

    def poll(self, now_ms: int) -> bytes | None:
        if not self._replies:
            self._encoder_call(Operation.POLL, [now_ms])
        return self._replies.popleft() if self._replies else None

    def submit(self, pixels: "Pixels | ReadableBuffer", number: int, time_ms: int) -> None:
        if not self.wants_frame:
            raise RuntimeError("no frame is wanted now")
        data = bytes(pixels)
        if self.settings.pixel_format != PixelFormat.JPEG:
            if len(data) < self.frame_size:
                raise ValueError(f"the frame is too short: {len(data)} of {self.frame_size} bytes")
        elif len(data.rstrip(b"\0")) > self.frame_size:
            raise WzcamError(
                f"too little memory on {self._port.link.name}: "
                f"a file has {len(data)} bytes, and there is room for {self.frame_size}"
            )
        self._inject(data := data[: self.frame_size])
        self._encoder_call(Operation.SUBMIT, [len(data), number, time_ms])

    def start_frame(self, number: int, time_ms: int) -> None:
        if status := self._encoder_call(Operation.START_FRAME, [number, time_ms]):
            raise RuntimeError(status_text(status))

    @property
    def wanted_row(self) -> int | None:
        row = self._call(Operation.WANTED_ROW, []).words[_RETURNED]
        return None if row == WORD else row

    def submit_strip(self, pixels: "Pixels", row: int) -> bool:
        self._inject(data := bytes(pixels)[: self.frame_size])
        status = self._encoder_call(Operation.STRIP, [len(data), row])
        if status not in (0, _NOT_WANTED):
            raise ValueError(status_text(status))
        return not status

    def end(self, frames_captured: int) -> None:
        self._encoder_call(Operation.END, [frames_captured])

    def sleep_ms(self, now_ms: int) -> int:
        return self._call(Operation.SLEEP, [now_ms]).words[_RETURNED]

    def save(self) -> bytes:
        if not (size := self._encoder_call(Operation.SAVE, [])):
            raise RuntimeError("only an encoder with feedback that holds no frame can be saved")
        state = b""
        while len(state) < size:
            words = self._call(Operation.READ_STATE, [len(state)]).words
            state += struct.pack(f"<{len(words)}I", *words)
        return state[:size]

    def resume(self, state: bytes, now_ms: int) -> bool:
        self._write(Operation.WRITE_STATE, bytes(state))
        return not self._encoder_call(Operation.RESUME, [len(state), now_ms])

    @property
    def wants_frame(self) -> bool:
        return Flag.WANTS_FRAME in self._flags

    @property
    def holds_frame(self) -> bool:
        return Flag.HOLDS_FRAME in self._flags

    @property
    def finished(self) -> bool:
        return Flag.FINISHED in self._flags

    def time_loop(self, instructions: int) -> int:
        """Return the ticks that a loop of about this many instructions takes."""
        return self._call(Operation.SPIN, [instructions // 2]).words[0]

    def start_profile(self, period_clocks: int) -> bool:
        """Sample the program counter at this pace until `reset`, which adds to `ticks`.

        Returns False if the board has no memory left for the counts.
        """
        return not self._port.call(Operation.PROFILE, [period_clocks]).status

    def read_profile(self) -> dict[int, int]:
        """Return the number of samples at each address."""
        bins: list[int] = []
        while len(bins) < self.identity.profile_bins:
            bins += self._call(Operation.BINS, [len(bins)]).words
        start = self.identity.code_start
        return {start + PROFILE_BIN_BYTES * i: count for i, count in enumerate(bins) if count}

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _release(self) -> None:
        self._port.link.close()

    def _inject(self, pixels: bytes) -> None:
        self._write(Operation.WRITE, pixels)

    def _write(self, operation: Operation, data: bytes) -> None:
        for start in range(0, len(data), MAX_DATA_BYTES):
            self._call(operation, [start], data[start : start + MAX_DATA_BYTES])

    def _call(self, operation: Operation, words: list[int], data: bytes = b"") -> Result:
        return self._checked(operation, self._port.call(operation, words, data))

    def _checked(self, operation: Operation, result: Result) -> Result:
        if result.status:
            cause = "too little memory" if result.status == _SHORT_MEMORY else "did it restart?"
            raise WzcamError(f"{self._port.link.name} refused {operation.name}: {cause}")
        return result

    def _encoder_call(self, operation: Operation, words: list[int], data: bytes = b"") -> int:
        """Return what the call returned."""
        result = self._port.call(operation, words, data)
        if result.status not in _JPEG_REFUSALS:
            self._checked(operation, result)
        ticks, stack_bytes, self.bad_packets, *later = result.words
        # The reading of released firmware stops at the bad packets.
        self.held_frames, self.dropped_frames, returned, self.bad_frames = later or (0, 0, 0, 0)
        self._flags = result.flags
        if result.packet is not None:
            self._replies.append(result.packet)
        if result.packet is not None or operation != Operation.POLL:
            self.ticks += ticks
            self.stack_bytes = max(self.stack_bytes, stack_bytes)
        if self.finished and operation == Operation.RECEIVE:
            self._replies.clear()
        if result.status:
            raise SkippedFrameError(status_text(result.status))
        return returned


class QemuBoard(FirmwareBoard):
    """Builds the firmware and runs it in QEMU. `core` is a folder to use in place of the core's."""

    def __init__(self, settings: Settings, machine: str = "m4", core: Path | None = None) -> None:
        one_way, jpeg = bool(settings.mode), settings.pixel_format == PixelFormat.JPEG
        self._has_strips = bool(settings.strip_rows)
        # Each choice of modules is a build, and only what is measured is worth one of its own.
        robust = _is_robust(settings) or machine != "m4"
        if self._has_strips or (jpeg and one_way):
            one_way = robust = jpeg = self._has_strips = True
        self.firmware = build_firmware(
            machine, core=core, one_way=one_way, robust=robust, jpeg=jpeg, strips=self._has_strips
        )
        link = EmulatorLink(machine, self.firmware.elf)
        self._frame_file = link.emulator.folder / "frame"
        super().__init__(settings, Port(link, link.stats, patience_s=30))

    def reset(self, settings: Settings) -> None:
        if settings.strip_rows and not self._has_strips:
            raise WzcamError("this firmware's test port was built without strips")
        super().reset(settings)

    @property
    def instructions(self) -> int:
        """`ticks`, as instructions."""
        return self.ticks * self.firmware.machine.instructions_per_tick

    def _inject(self, pixels: bytes) -> None:
        self._frame_file.write_bytes(pixels)
        self._call(Operation.LOAD, [len(pixels)], bytes(self._frame_file))


class SerialBoard(FirmwareBoard):
    """A board that already runs the firmware, on a port spelled as for `wzcam receive`.

    Frames travel over the link. Closing restarts the board, which is then a camera again.
    """

    def __init__(self, settings: Settings, port: str, patience_s: float = 10) -> None:
        stats = Stats()
        super().__init__(settings, Port(SerialLink(port, stats), stats, patience_s))

    def _release(self) -> None:
        self._port.send(Operation.RESTART)
        super()._release()
