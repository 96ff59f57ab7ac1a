"""Repeats calls on the privacy stage on an emulated Cortex-M4, and says what they cost."""

import struct
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wzcam.errors import WzcamError
from wzcam_hil.boards import qemu_job
from wzcam_hil.boards.qemu_job import MACHINE, padded, words
from wzcam_target import Settings
from wzcam_target.privacy import Protection, Region, Stage

_END, _SETUP, _HIDE, _POLL, _RECEIVE = range(5)
_FIELDS = ("width", "height", "pixel_format", "stride", "qp", "mtu", "mode", "refresh")
_USES = (
    "seal/aead",
    "bytes",
    "crc",
    "convert",
    "pixels",
    "quantiser",
    "setup",
    "signature",
    "tables",
    "transform",
)
KEY, BOOT_ID = bytes(range(32)), bytes(range(100, 112))


class Cost(NamedTuple):
    instructions: int  # in wzcam_privacy_hide
    stack_bytes: int
    memory_bytes: int


class Script:
    """The native stage, with a record of its calls and of what they gave."""

    def __init__(
        self, settings: Settings, protection: Protection, queue_bytes: int, history: int
    ) -> None:
        self.stage = Stage(settings, KEY, BOOT_ID, protection, queue_bytes, history)
        numbers = *(getattr(settings, name) for name in _FIELDS), protection, queue_bytes, history
        self._calls = [words(_SETUP, *numbers, settings.colour), KEY, BOOT_ID]
        self._results: list[bytes] = []

    def hide(self, pixels: bytes, number: int, regions: Sequence[Region]) -> bytes:
        hidden = self.stage.hide(pixels, number, regions)
        self._calls += [words(_HIDE, number, len(regions), len(pixels))]
        self._calls += [*(words(*region) for region in regions), padded(pixels)]
        total = np.arange(1, len(hidden) + 1) @ np.frombuffer(hidden, np.uint8)
        self._results.append(words(int(total) % 2**32))
        return hidden

    def poll(self) -> bytes | None:
        packet = self.stage.poll()
        self._calls.append(words(_POLL))
        self._results.append(words(len(packet or b"")) + (packet or b""))
        return packet

    def receive(self, packet: bytes) -> bool:
        self._calls.append(words(_RECEIVE, len(packet)) + padded(packet))
        return self.stage.receive(packet)

    def repeat(self, elf: Path) -> Cost:
        """Make the same calls in QEMU. Raises WzcamError unless they give the same."""
        output = qemu_job.run(elf, b"".join(self._calls) + words(_END))
        if output[4:-8] != b"".join(self._results):
            raise WzcamError("the privacy stage gives other bytes on the Cortex-M4")
        memory_bytes, ticks, stack_bytes = struct.unpack("<3I", output[:4] + output[-8:])
        return Cost(ticks * MACHINE.instructions_per_tick, stack_bytes, memory_bytes)


def build(folder: Path) -> Path:
    return qemu_job.build(folder, "privacy", _USES)
