"""Measures a recorded conversation on a board."""

from collections.abc import Callable
from dataclasses import dataclass

from wzcam.errors import WzcamError
from wzcam.tools.bench.encoder.image import Image
from wzcam.tools.bench.encoder.recording import Recorder
from wzcam.tools.boards.qemu.board import Firmware, FirmwareBoard, QemuBoard

_EMULATED_PERIOD_INSTRUCTIONS = 440  # between the profiler's samples, in the emulator
_REAL_PERIOD_CLOCKS = 503  # between its samples on a real board


@dataclass(frozen=True)
class Cost:
    """Means over a clip. An emulator counts instructions, and a real board cycles."""

    unit: str
    per_frame: float
    shares: dict[str, float]  # by step; empty if it could not be sampled
    state_bytes: int
    stack_bytes: int
    image: Image | None  # None if the board runs some other build


def measure(
    recorder: Recorder,
    board: FirmwareBoard,
    firmware: Firmware | None,
    on_frame: Callable[[], None],
) -> Cost:
    """Play twice: undisturbed for the total, and then sampled for the steps' shares."""
    if isinstance(board, QemuBoard):
        unit, per_tick = "instructions", board.firmware.machine.instructions_per_tick
        period = round(_EMULATED_PERIOD_INSTRUCTIONS * board.identity.clock_hz / 1e9)
    elif board.identity.counts_cycles:
        unit, per_tick, period = "cycles", 1, _REAL_PERIOD_CLOCKS
    else:
        raise WzcamError("that board's cycle counter does not run; leave out --port to use QEMU")

    recorder.play(board, on_frame)
    per_frame, stack_bytes = board.ticks * per_tick / recorder.frames, board.stack_bytes
    image, shares = None, {}
    if firmware and firmware.build_id == board.identity.build_id:
        image = Image(firmware.elf, firmware.machine)
        board.reset(board.settings)
        if board.start_profile(period):
            recorder.play(board, on_frame)
            shares = image.shares_by_step(board.read_profile())
    return Cost(unit, per_frame, shares, board.memory_size, stack_bytes, image)
