"""Builds the bare-metal firmware for a machine, into a cache."""

import hashlib
import os
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.tools.boards.qemu.machines import ARM, Machine, find_machine, find_tool
from wzcam_target import sources

COMPILER = ARM.compiler
EMULATOR = ARM.emulator

# No C library is linked, so a call to malloc or memcpy cannot get into the image.
# Early scheduling makes the kernels spill registers.
_FLAGS = (
    *("-std=c99", "-g", "-Wall", "-Wextra", "-Werror"),
    *("-ffreestanding", "-nostdlib", "-ffunction-sections", "-fdata-sections"),
    *("-fno-schedule-insns", "-fno-align-functions"),
)
# -Os leaves these passes on, and each makes this code larger.
_FOR_SIZE = (
    *("-Os", "-fno-schedule-insns2", "-fno-thread-jumps", "-fno-expensive-optimizations"),
    *("-fno-tree-loop-optimize", "-fno-move-loop-invariants", "-fno-forward-propagate"),
)
# These are built for speed, and all else for size.
_KERNELS = (
    *("convert", "quantiser", "scatter", "side_code", "signature", "transform"),
    *("jpeg_scan", "jpeg_transform"),
)
# So are these, but for the Cortex-M4 and M7, where that gains little and costs 600 bytes.
_LESSER_KERNELS = ("bits", "change_map", "framing", "plain", "polar", "selection", "syndrome")


@dataclass(frozen=True)
class Firmware:
    """A built image. It reports `build_id` in HELLO and on its test port."""

    machine: Machine
    elf: Path
    build_id: int


def build_firmware(
    machine: str = "m4",
    defines: Mapping[str, int | str] | None = None,
    core: Path | None = None,
    one_way: bool = False,
    robust: bool = False,
    jpeg: bool = False,
    strips: bool = False,
) -> Firmware:
    """Build an image, unless the cache has it.

    `defines` sets the macros that the firmware's README lists, such as {"WZCAM_QP": 28}. `core` is
    a folder to use in place of target/core. The one-way module is left out, unless `one_way` or
    WZCAM_MODE asks for it; the robust module likewise, for `robust` or WZCAM_EXPECT_LOSS. JPEG
    input and the test port's strips are in only if they are asked for.
    """
    target = find_machine(machine)
    core = core or sources.path("core")
    flags = [f"-D{name}={_literal(value)}" for name, value in sorted((defines or {}).items())]
    if not (one_way or (defines or {}).get("WZCAM_MODE")):
        flags.append("-DWZCAM_FEEDBACK_ONLY")
    elif not (robust or (defines or {}).get("WZCAM_EXPECT_LOSS")):
        flags.append("-DWZCAM_NO_ROBUST")
    flags += ["-DWZCAM_NO_JPEG"] * (not jpeg) + ["-DTEST_STRIPS"] * strips
    files = [*sources.encoder_files("*.[ch]", core), *_stub_files(target)]

    digest = hashlib.sha256(_run([find_tool(target.tools.compiler), "-dumpversion"]).encode())
    digest.update(repr((_FLAGS, _FOR_SIZE, flags, _KERNELS, _LESSER_KERNELS, target)).encode())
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
    stubs = sources.path("firmware_stubs")
    gcc = [find_tool(machine.tools.compiler), *_FLAGS, *machine.flags, *flags]
    gcc.append(f"-I{stubs / 'cortex_m'}")
    kernels = _KERNELS if machine.cpu in ("cortex-m4", "cortex-m7") else _KERNELS + _LESSER_KERNELS
    objects: list[str] = []
    around: list[str] = []
    for file in (file for file in files if file.suffix == ".c"):
        if file.parent.parent == stubs:
            around.append(str(file))
        else:
            objects.append(str(elf.with_name(f"{file.stem}.o")))
            goal = ("-O2",) if file.stem in kernels else _FOR_SIZE
            _run([*gcc, *goal, "-c", str(file), f"-o{objects[-1]}"])
    # Only the firmware around the core is optimised as a whole, so that each step of the core keeps
    # its own functions, by which it is profiled and sized.
    whole = ["-flto", "-flto-partition=one"] if machine.tools == ARM else []
    script = stubs / machine.linker_script
    link = [*whole, "-Wl,--gc-sections", f"-L{script.parent}", f"-T{script}"]
    _run([*gcc, *_FOR_SIZE, *link, *around, *objects, *machine.libraries, f"-o{elf}"])


def _stub_files(machine: Machine) -> list[Path]:
    """The machine's own sources, and the headers and linker scripts that they may include."""
    stubs = sources.path("firmware_stubs")
    own = [stubs / name for name in machine.sources]
    folders = sorted({stubs / "common", *(file.parent for file in own)})
    return own + [file for folder in folders for file in sorted(folder.glob("*.[hl]*"))]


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
