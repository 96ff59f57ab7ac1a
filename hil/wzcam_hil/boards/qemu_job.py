"""Runs an optional module of the core on an emulated Cortex-M4, in a program of its own.

The program finds its job in the arena, writes what it gets to the UART, and then restarts.
"""

import struct
import subprocess
from collections.abc import Iterable
from pathlib import Path

from wzcam.tools.bench.encoder.image import Image
from wzcam.tools.boards.qemu.emulator import emulator_command
from wzcam.tools.boards.qemu.firmware import build_image
from wzcam.tools.boards.qemu.machines import MACHINES
from wzcam_target import sources

MACHINE = MACHINES["m4"]
_ARENA = 0x21000000


def words(*numbers: int) -> bytes:
    return struct.pack(f"<{len(numbers)}I", *numbers)


def padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def build(folder: Path, module: str, uses: Iterable[str]) -> Path:
    """Return the image of `module`_firmware.c. `uses` names the other files of the core."""
    core, stub = sources.path("core"), sources.path("firmware_stubs") / "cortex_m"
    files = [
        *(next(core.rglob(f"{name}.c")) for name in uses),
        *sorted((core / module).glob("*.c")),
    ]
    files += [stub / name for name in ("system.c", "meter.c", "mps2.c")]
    files.append(Path(__file__).with_name(f"{module}_firmware.c"))
    elf = folder / f"{module}.elf"
    build_image(elf, MACHINE, files, [f"-I{core}"])
    return elf


def flash_bytes(elf: Path) -> tuple[int, int]:
    """Return the size of the optional modules alone, and with what they use of the core."""
    core, symbols = sources.path("core"), Image(elf).symbols

    def size(folders: Iterable[str]) -> int:
        files = {file.stem for folder in folders for file in core.glob(f"{folder}/*.[ch]")}
        return sum(one.size for one in symbols if one.kind in "tTrR" and one.file in files)

    return size(sources.OPTIONAL_MODULES), size(["**"])


def run(elf: Path, job: bytes) -> bytes:
    """Return what the program writes."""
    elf.with_name("job").write_bytes(job)
    command = [*emulator_command(MACHINE.name), "-no-reboot", "-serial", "file:uart"]
    command += ["-kernel", elf.name, "-device", f"loader,file=job,addr={_ARENA},force-raw=on"]
    subprocess.run(command, cwd=elf.parent, check=True, capture_output=True, timeout=120)
    return elf.with_name("uart").read_bytes()
