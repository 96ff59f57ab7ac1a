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
from wzcam_target import Encoder, Settings

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

    from wzcam.tools.boards.interface import Pixels

__all__ = ["MACHINES", "Emulator", "Firmware", "QemuBoard", "SerialBoard", "build_firmware"]

PROFILE_BIN_BYTES = 4
_SHORT_MEMORY = 11  # the wzcam_status for too little memory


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
        sleepy = [s.latency_ms, s.heartbeat_ms, s.ring]
        words += [s.expect_loss, s.two_links] if _is_robust(s) or any(sleepy) else []
        words += sleepy if any(sleepy) else []
        result = self._port.call(Operation.SETUP, words, s.name.encode())
        self.memory_size, self.frame_size = result.words
        if result.status == _SHORT_MEMORY:
            raise WzcamError(
                f"too little memory on {self._port.link.name}: the encoder needs "
                f"{self.memory_size} bytes and its frame {self.frame_size}, "
                f"of {self.identity.arena_bytes}; use a smaller picture"
            )
        self.settings = settings
        self._flags = self._checked(Operation.SETUP, result).flags
        self._replies: deque[bytes] = deque()
        self.bad_packets = self.held_frames = self.dropped_frames = 0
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
        if len(data) < self.frame_size:
            raise ValueError(f"the frame is too short: {len(data)} of {self.frame_size} bytes")
        self._inject(data[: self.frame_size])
        self._encoder_call(Operation.SUBMIT, [self.frame_size, number, time_ms])

    def end(self, frames_captured: int) -> None:
        self._encoder_call(Operation.END, [frames_captured])

    def sleep_ms(self, now_ms: int) -> int:
        return self._call(Operation.SLEEP, [now_ms]).words[-1]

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
        result = self._call(operation, words, data)
        ticks, stack_bytes, self.bad_packets, *later = result.words
        # The reading of released firmware stops at the bad packets.
        self.held_frames, self.dropped_frames, returned = later or (0, 0, 0)
        self._flags = result.flags
        if result.packet is not None:
            self._replies.append(result.packet)
        if result.packet is not None or operation != Operation.POLL:
            self.ticks += ticks
            self.stack_bytes = max(self.stack_bytes, stack_bytes)
        if self.finished and operation == Operation.RECEIVE:
            self._replies.clear()
        return returned


class QemuBoard(FirmwareBoard):
    """Builds the firmware and runs it in QEMU. `core` is a folder to use in place of the core's."""

    def __init__(self, settings: Settings, machine: str = "m4", core: Path | None = None) -> None:
        # Only the measured machine is worth a build of the one-way modes without the robust module.
        robust = _is_robust(settings) or machine != "m4"
        self.firmware = build_firmware(
            machine, core=core, one_way=bool(settings.mode), robust=robust
        )
        link = EmulatorLink(machine, self.firmware.elf)
        self._frame_file = link.emulator.folder / "frame"
        super().__init__(settings, Port(link, link.stats, patience_s=30))

    @property
    def instructions(self) -> int:
        """`ticks`, as instructions."""
        return self.ticks * self.firmware.machine.instructions_per_tick

    def _inject(self, pixels: bytes) -> None:
        self._frame_file.write_bytes(pixels)
        self._call(Operation.LOAD, [], bytes(self._frame_file))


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
