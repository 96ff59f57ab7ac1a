"""Builds the bare-metal firmware of firmware_stubs/cortex_m, into a cache."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam_target import sources

COMPILER = "arm-none-eabi-gcc"
EMULATOR = "qemu-system-arm"

# No library is linked, so a call to malloc, memcpy or a float helper cannot get into the image.
# Early scheduling makes the kernels spill registers.
_FLAGS = (
    *("-std=c99", "-g", "-Wall", "-Wextra", "-Werror", "-mthumb", "-mfloat-abi=soft"),
    *("-ffreestanding", "-nostdlib", "-ffunction-sections"),
    "-fno-schedule-insns",
)
# -Os leaves these three passes on, and each makes this code larger.
_FOR_SIZE = ("-Os", "-fno-schedule-insns2", "-fno-thread-jumps", "-fno-expensive-optimizations")
# These are built for speed, and all else for size.
_KERNELS = (
    *("change_map", "framing", "polar", "quantiser"),
    *("selection", "signature", "scatter", "side_code", "transform"),
)


@dataclass(frozen=True)
class Machine:
    """A board that the firmware runs on."""

    name: str
    cpu: str
    qemu_name: str
    driver: str
    linker_script: str
    instructions_per_tick: int  # board_timer's tick, in QEMU at one instruction a nanosecond


MACHINES = {
    machine.name: machine
    for machine in (
        Machine("m4", "cortex-m4", "mps2-an386", "mps2.c", "mps2-an386.ld", 40),
        Machine("m7", "cortex-m7", "mps2-an500", "mps2.c", "mps2-an500.ld", 40),
        Machine("stm32f405", "cortex-m4", "netduinoplus2", "stm32f405.c", "stm32f405.ld", 1),
    )
}


@dataclass(frozen=True)
class Firmware:
    """A built image. It reports `build_id` in HELLO and on its test port."""

    machine: Machine
    elf: Path
    build_id: int


def find_machine(name: str) -> Machine:
    """Return the machine that has this name, here or in QEMU."""
    for machine in MACHINES.values():
        if name in (machine.name, machine.qemu_name):
            return machine
    raise WzcamError(f"no firmware for '{name}': choose from {', '.join(MACHINES)}")


def find_tool(name: str) -> str:
    """Return the path of the emulator or of one of the Arm toolchain's programs."""
    if path := shutil.which(name):
        return path
    package = EMULATOR if name == EMULATOR else "gcc-arm-none-eabi"
    raise WzcamError(f"{name} is not installed: on Debian or Ubuntu, apt install {package}")


def build_firmware(
    machine: str = "m4",
    defines: Mapping[str, int | str] | None = None,
    core: Path | None = None,
    one_way: bool = False,
    robust: bool = False,
) -> Firmware:
    """Build an image, unless the cache has it.

    `defines` sets the macros that the firmware's README lists, such as {"WZCAM_QP": 28}. `core` is
    a folder to use in place of target/core. The one-way module is left out, unless `one_way` or
    WZCAM_MODE asks for it; the robust module likewise, for `robust` or WZCAM_EXPECT_LOSS.
    """
    target = find_machine(machine)
    core = core or sources.path("core")
    stub = sources.path("firmware_stubs") / "cortex_m"
    flags = [f"-D{name}={_literal(value)}" for name, value in sorted((defines or {}).items())]
    if not (one_way or (defines or {}).get("WZCAM_MODE")):
        flags.append("-DWZCAM_FEEDBACK_ONLY")
    elif not (robust or (defines or {}).get("WZCAM_EXPECT_LOSS")):
        flags.append("-DWZCAM_NO_ROBUST")
    other_drivers = {other.driver for other in MACHINES.values()} - {target.driver}
    files = [
        file
        for file in (*sources.encoder_files("*.[ch]", core), *sorted(stub.iterdir()))
        if file.suffix in (".c", ".h", ".ld") and file.name not in other_drivers
    ]

    digest = hashlib.sha256(_run([find_tool(COMPILER), "-dumpversion"]).encode())
    digest.update(repr((_FLAGS, _FOR_SIZE, flags, _KERNELS, target)).encode())
    for file in files:
        digest.update(file.name.encode() + file.read_bytes())
    build_id = int.from_bytes(digest.digest()[:4], "big")
    elf = _cache() / f"{target.name}-{digest.hexdigest()[:16]}.elf"
    if not elf.exists():
        with tempfile.TemporaryDirectory(dir=elf.parent) as scratch:
            built = Path(scratch, elf.name)
            build_image(
                built, target, files, [*flags, f"-DWZCAM_BUILD_ID={build_id:#x}u", f"-I{core}"]
            )
            built.replace(elf)
    return Firmware(target, elf, build_id)


def build_image(elf: Path, machine: Machine, files: Sequence[Path], flags: Sequence[str]) -> None:
    """Compile and link those of `files` that are C. Object files are left beside `elf`."""
    stub = sources.path("firmware_stubs") / "cortex_m"
    gcc = [find_tool(COMPILER), *_FLAGS, f"-mcpu={machine.cpu}", *flags, f"-I{stub}"]
    objects: list[str] = []
    around: list[str] = []
    for file in (file for file in files if file.suffix == ".c"):
        if file.parent == stub:
            around.append(str(file))
        else:
            objects.append(str(elf.with_name(f"{file.stem}.o")))
            goal = ("-O2",) if file.stem in _KERNELS else _FOR_SIZE
            _run([*gcc, *goal, "-c", str(file), f"-o{objects[-1]}"])
    # Only the firmware around the core is optimised as a whole, so that each step of the core keeps
    # its own functions, by which it is profiled and sized.
    whole = ["-flto", "-flto-partition=one"]
    link = [*whole, "-Wl,--gc-sections", f"-L{stub}", f"-T{stub / machine.linker_script}"]
    _run([*gcc, *_FOR_SIZE, *link, *around, *objects, f"-o{elf}"])


def _literal(value: int | str) -> str:
    if isinstance(value, int):
        return str(int(value))
    return '"' + "".join(f"\\{byte:03o}" for byte in value.encode()) + '"'


def _cache() -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "wzcam", "cortex_m")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise WzcamError(f"cannot make {folder}: {error.strerror}; set XDG_CACHE_HOME") from error
    return folder


def _run(command: list[str]) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        lines = done.stderr.splitlines() or ["no message"]
        cause = next((line for line in lines if "error:" in line or "undefined" in line), lines[0])
        raise WzcamError(f"the firmware does not build: {cause}")
    return done.stdout
