"""The layers module on an emulated Cortex-M4: frames go in, and packets and costs come out."""

import struct
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.transport.link.framing import unframe
from wzcam_hil.boards import qemu_job
from wzcam_hil.boards.qemu_job import MACHINE, padded, words
from wzcam_target import Settings
from wzcam_target.layers import LayerSetup

_USES = (
    *("bits", "bytes", "convert", "crc", "framing", "pixels", "plain", "polar", "quantiser"),
    *("scatter", "setup", "signature", "syndrome", "tables", "transform"),
)
_FIELDS = ("width", "height", "pixel_format", "stride", "qp", "mtu", "mode", "colour", "full_range")


@dataclass(frozen=True)
class Run:
    packets: list[bytes]
    instructions: int
    ram_bytes: int  # state and stack, without the frame and its base


def build(folder: Path) -> Path:
    return qemu_job.build(folder, "layers", _USES)


def run(
    elf: Path, settings: Settings, setup: LayerSetup, frames: Sequence[tuple[bytes, bytes | None]]
) -> Run:
    """`frames` are pixels and a base. Frame n has the time 100 n; the rate and name are not set."""
    job = words(*(getattr(settings, field) for field in _FIELDS), *astuple(setup), len(frames))
    for number, (pixels, base) in enumerate(frames):
        job += words(len(pixels), len(base or b""), number, 100 * number)
        job += padded(pixels) + padded(base or b"")
    line = qemu_job.run(elf, job)
    *packets, report = (unframe(chunk) or b"" for chunk in line.split(b"\0") if chunk)
    if len(report) != 16 or any(report[:4]):
        raise WzcamError("the emulated layers module refused its job, or faulted")
    _, ticks, stack_bytes, memory_bytes = struct.unpack("<4I", report)
    return Run(packets, ticks * MACHINE.instructions_per_tick, stack_bytes + memory_bytes)
