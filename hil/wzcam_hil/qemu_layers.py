"""The layers module on an emulated Cortex-M4: frames go in, and packets and costs come out."""

import struct
import subprocess
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.link.framing import unframe
from wzcam_hil.qemu_firmware import _FLAGS, _KERNELS, COMPILER, EMULATOR, MACHINES, _run, find_tool
from wzcam_target import Settings, sources
from wzcam_target.layers import LayerSetup

_MACHINE = MACHINES["m4"]
_ARENA = 0x21000000
_SHARED = (
    *("bits", "framing", "pixels", "plain", "polar", "quantiser", "read_ahead", "scatter"),
    *("setup", "signature", "syndrome", "tables", "transform"),
)
_FIELDS = ("width", "height", "pixel_format", "stride", "qp", "mtu", "mode", "colour", "full_range")


@dataclass(frozen=True)
class Run:
    packets: list[bytes]
    instructions: int
    ram_bytes: int  # state and stack, without the frame and its base


def build(folder: Path) -> Path:
    """Build the image, with no C library, and return its path."""
    core, stub = sources.path("core"), sources.path("firmware_stubs") / "cortex_m"
    gcc = [find_tool(COMPILER), *_FLAGS, f"-mcpu={_MACHINE.cpu}", f"-I{core}", f"-I{stub}"]
    fast = [core / f"{name}.c" for name in _SHARED if name in _KERNELS]
    small = [core / f"{name}.c" for name in _SHARED if name not in _KERNELS]
    small += [*sorted((core / "layers").glob("*.c")), Path(__file__).with_name("layers_firmware.c")]
    small += [stub / name for name in ("system.c", "meter.c", _MACHINE.driver)]
    kernels, elf = folder / "kernels.o", folder / "layers.elf"
    link = ["-Wl,--gc-sections", f"-L{stub}", f"-T{stub / _MACHINE.linker_script}"]
    _run([*gcc, "-O2", "-r", *map(str, fast), f"-o{kernels}"])
    _run([*gcc, "-Os", *link, *map(str, small), str(kernels), f"-o{elf}"])
    return elf


def run(
    elf: Path, settings: Settings, setup: LayerSetup, frames: Sequence[tuple[bytes, bytes | None]]
) -> Run:
    """`frames` are pixels and a base. Frame n has the time 100 n; the rate and name are not set."""
    words = [*(getattr(settings, field) for field in _FIELDS), *astuple(setup), len(frames)]
    job = struct.pack(f"<{len(words)}I", *words)
    for number, (pixels, base) in enumerate(frames):
        job += struct.pack("<4I", len(pixels), len(base or b""), number, 100 * number)
        job += b"".join(data + bytes(-len(data) % 4) for data in (pixels, base or b""))
    elf.with_name("job").write_bytes(job)
    command = [find_tool(EMULATOR), "-M", _MACHINE.qemu_name, "-icount", "shift=0", "-no-reboot"]
    command += ["-display", "none", "-monitor", "none", "-nic", "none", "-serial", "file:uart"]
    command += ["-kernel", elf.name, "-device", f"loader,file=job,addr={_ARENA},force-raw=on"]
    subprocess.run(command, cwd=elf.parent, check=True, capture_output=True, timeout=120)
    line = elf.with_name("uart").read_bytes()
    *packets, report = (unframe(chunk) or b"" for chunk in line.split(b"\0") if chunk)
    if len(report) != 16 or any(report[:4]):
        raise WzcamError("the emulated layers module refused its job, or faulted")
    _, ticks, stack_bytes, memory_bytes = struct.unpack("<4I", report)
    return Run(packets, ticks * _MACHINE.instructions_per_tick, stack_bytes + memory_bytes)
