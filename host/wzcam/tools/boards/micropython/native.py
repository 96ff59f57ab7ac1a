"""Builds the C core as a native MicroPython module."""

import argparse
import importlib.util
import os
import shutil
import sys
import tempfile
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.tools.boards.micropython import source, tools
from wzcam_target import sources

FILE_NAME = "wzcam_native.mpy"
ONE_WAY_FILE_NAME = "wzcam_native_one_way.mpy"
"""With the one-way modes, which only a camera with no feedback loads."""
JPEG_FILE_NAME = "wzcam_native_jpeg.mpy"
"""The whole core, which only a camera whose frames are JPEG files loads."""

_ARM = ("arm-none-eabi-gcc", "install gcc-arm-none-eabi and libnewlib-arm-none-eabi")
COMPILERS = {
    "armv6m": _ARM,
    "armv7m": _ARM,
    "armv7emsp": _ARM,
    "armv7emdp": _ARM,
    "rv32imc": (
        "riscv64-unknown-elf-gcc",
        "install gcc-riscv64-unknown-elf and picolibc-riscv64-unknown-elf",
    ),
    "xtensawin": ("xtensa-esp32-elf-gcc", "install ESP-IDF and run its export script"),
    "x64": ("gcc", "install gcc"),
}
"""By MicroPython's name for each architecture: its compiler, and how to get that."""


def build(arch: str, name: str = FILE_NAME) -> Path:
    """Return a module for an architecture, building it if its sources have changed."""
    if arch not in COMPILERS:
        raise WzcamError(f"no architecture is called '{arch}'; there are {', '.join(COMPILERS)}")
    glue = sources.path("micropython") / "native"
    inputs = [glue / "Makefile", glue / "module.c", *sources.encoder_files("*.[ch]")]

    def make(folder: Path) -> None:
        compiler, advice = COMPILERS[arch]
        tools.find(compiler, advice)
        if importlib.util.find_spec("elftools") is None:
            raise tools.MissingToolError("pyelftools is not installed: pip install pyelftools ar")
        command = [tools.find("make", "install make"), f"ARCH={arch}", f"MPY_DIR={source.tree()}"]
        with tempfile.TemporaryDirectory() as scratch:
            work = Path(scratch)
            shutil.copytree(sources.path("core"), work / "core")
            for each in ("Makefile", "module.c"):
                shutil.copy(glue / each, work)
            command += ["CORE=core", f"MOD={Path(name).stem}", f"PYTHON='{sys.executable}'"]
            try:
                tools.run(f"build the native module for {arch}", command, work)
            except WzcamError as error:
                if "assert.h" in str(error):
                    raise tools.MissingToolError(
                        f"{compiler} has no C library: {advice}"
                    ) from error
                raise
            shutil.copy(work / name, folder)

    version = tools.digest(inputs, os.environ.get("MPY_DIR", ""))
    return tools.cached(f"{Path(name).stem}-{arch}-{version}", make) / name


def modules(arch: str, jpeg: bool = True) -> dict[str, Path]:
    """Return the modules, by their file names."""
    names = [FILE_NAME, ONE_WAY_FILE_NAME, *[JPEG_FILE_NAME] * jpeg]
    return {name: build(arch, name) for name in names}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arch", choices=COMPILERS, help="the board's processor")
    parser.add_argument("-o", "--output", type=Path, default=Path(FILE_NAME))
    options = parser.parse_args()
    try:
        built = modules(options.arch)
        first = Path(shutil.copy(built.pop(FILE_NAME), options.output))
        written = [first, *(Path(shutil.copy(path, first.parent)) for path in built.values())]
    except (WzcamError, OSError) as error:
        sys.exit(f"error: {error}")
    for path in written:
        print(f"{path}: {path.stat().st_size} bytes, for {options.arch}")


if __name__ == "__main__":
    main()
