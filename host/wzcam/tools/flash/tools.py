"""The outside programs that flashing needs. `wzcam doctor` reports on the same entries."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from wzcam.errors import WzcamError

PASSWORD_VARIABLE = "WZCAM_WIFI_PASSWORD"


@dataclass(frozen=True)
class Program:
    names: tuple[str, ...]  # any one will do
    how_to_get: str

    @property
    def name(self) -> str:
        return self.names[0]

    def locate(self) -> str | None:
        # This Python's own scripts count even if its environment is not activated.
        folders = os.pathsep.join([*os.get_exec_path(), str(Path(sys.executable).parent)])
        return next(filter(None, (shutil.which(name, path=folders) for name in self.names)), None)


@dataclass(frozen=True)
class SourceTree:
    name: str  # of the environment variable that points at it
    landmark: str
    how_to_get: str

    def locate(self) -> str | None:
        folder = os.environ.get(self.name)
        return folder if folder and Path(folder, self.landmark).exists() else None


Tool = Program | SourceTree

MPREMOTE = Program(("mpremote",), "pip install mpremote")
ESPTOOL = Program(("esptool", "esptool.py"), "pip install esptool")
ESP_IDF = Program(("idf.py",), "install ESP-IDF 5, and run its export script in this shell")
ARM_GCC = Program(("arm-none-eabi-gcc",), "apt install gcc-arm-none-eabi libnewlib-arm-none-eabi")
GDB = Program(("gdb-multiarch", "arm-none-eabi-gdb"), "apt install gdb-multiarch")
CMAKE = Program(("cmake",), "apt install cmake")
PICOTOOL = Program(("picotool",), "install picotool 2 from Raspberry Pi")
PICO_SDK = SourceTree(
    "PICO_SDK_PATH", "external/pico_sdk_import.cmake", "set it to a copy of pico-sdk 2"
)
PICO_HM01B0 = SourceTree(
    "PICO_HM01B0_PATH", "src/hm01b0.c", "set it to a copy of Arm's hm01b0-library-for-pico"
)


def require(tool: Tool) -> str:
    if path := tool.locate():
        return path
    raise WzcamError(f"{tool.name} is missing: {tool.how_to_get}")


@dataclass(frozen=True)
class Outcome:
    ok: bool
    output: str

    @property
    def cause(self) -> str:
        """The line that best says what went wrong."""
        lines = [line.strip() for line in self.output.splitlines() if line.strip()]
        telling = (
            line for line in lines if re.search(r"(error|occurred):|CMake Error", line, re.I)
        )
        return next(telling, lines[-1] if lines else "it gave no reason")[:300]


def run(
    program: Program, arguments: Sequence[str], patience_s: float, folder: Path | None = None
) -> Outcome:
    """Run a program to its end. Its output is returned, never shown: it may quote a secret."""
    environment = {name: text for name, text in os.environ.items() if name != PASSWORD_VARIABLE}
    # Some tools wrap their messages to the terminal's width.
    environment |= {"COLUMNS": "1000", "NO_COLOR": "1"}
    # A compiler cache would keep objects that hold the key and the password.
    environment |= {"CCACHE_DISABLE": "1", "IDF_CCACHE_ENABLE": "0"}
    try:
        done = subprocess.run(
            [require(program), *arguments],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=patience_s,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return Outcome(False, f"{program.name} did not finish in {patience_s:.0f} s")
    return Outcome(done.returncode == 0, done.stdout.decode(errors="replace"))
