"""Repeats calls on the privacy stage on an emulated Cortex-M4, and says what they cost.

python -m wzcam_hil.privacy_qemu CLIP X,Y,W,H
"""

import argparse
import struct
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from elftools.elf.elffile import ELFFile

from wzcam.errors import WzcamError
from wzcam.video import open_source
from wzcam_hil import qemu_firmware
from wzcam_hil.qemu_firmware import COMPILER, EMULATOR, MACHINES, find_tool
from wzcam_target import Mode, Settings, sources
from wzcam_target.privacy import Protection, Region, Stage

_END, _SETUP, _HIDE, _POLL, _RECEIVE = range(5)
_MACHINE = MACHINES["m4"]
_FIELDS = ("width", "height", "pixel_format", "stride", "qp", "mtu", "mode", "refresh")
_KERNELS = ("quantiser", "signature", "transform", "side_code")
KEY, BOOT_ID = bytes(range(32)), bytes(range(100, 112))


class Cost(NamedTuple):
    instructions: int  # in wzcam_privacy_hide
    stack_bytes: int
    memory_bytes: int


def _words(*numbers: int) -> bytes:
    return struct.pack(f"<{len(numbers)}I", *numbers)


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


class Script:
    """The native stage, with a record of its calls and of what they gave."""

    def __init__(
        self, settings: Settings, protection: Protection, queue_bytes: int, history: int
    ) -> None:
        self.stage = Stage(settings, KEY, BOOT_ID, protection, queue_bytes, history)
        numbers = *(getattr(settings, name) for name in _FIELDS), protection, queue_bytes, history
        self._calls = [_words(_SETUP, *numbers, settings.colour), KEY, BOOT_ID]
        self._results: list[bytes] = []

    def hide(self, pixels: bytes, number: int, regions: Sequence[Region]) -> bytes:
        hidden = self.stage.hide(pixels, number, regions)
        self._calls += [_words(_HIDE, number, len(regions), len(pixels))]
        self._calls += [*(_words(*region) for region in regions), _padded(pixels)]
        total = np.arange(1, len(hidden) + 1) @ np.frombuffer(hidden, np.uint8)
        self._results.append(_words(int(total) % 2**32))
        return hidden

    def poll(self) -> bytes | None:
        packet = self.stage.poll()
        self._calls.append(_words(_POLL))
        self._results.append(_words(len(packet or b"")) + (packet or b""))
        return packet

    def receive(self, packet: bytes) -> bool:
        self._calls.append(_words(_RECEIVE, len(packet)) + _padded(packet))
        return self.stage.receive(packet)

    def repeat(self, elf: Path) -> Cost:
        """Make the same calls in QEMU. Raises WzcamError unless they give the same."""
        calls = elf.with_name("calls")
        calls.write_bytes(b"".join(self._calls) + _words(_END))
        command = [find_tool(EMULATOR), "-M", _MACHINE.qemu_name, "-icount", "shift=0"]
        command += ["-display", "none", "-monitor", "none", "-nic", "none", "-no-reboot"]
        command += ["-serial", "file:uart", "-kernel", elf.name]
        command += ["-device", "loader,file=calls,addr=0x21000000,force-raw=on"]
        subprocess.run(command, cwd=elf.parent, capture_output=True, check=True, timeout=120)
        output = elf.with_name("uart").read_bytes()
        if output[4:-8] != b"".join(self._results):
            raise WzcamError("the privacy stage gives other bytes on the Cortex-M4")
        memory_bytes, ticks, stack_bytes = struct.unpack("<3I", output[:4] + output[-8:])
        return Cost(ticks * _MACHINE.instructions_per_tick, stack_bytes, memory_bytes)


def build(folder: Path) -> tuple[Path, int]:
    """Return the image, and the flash that the stage and its cipher add to the core's."""
    core, stub = sources.path("core"), sources.path("firmware_stubs") / "cortex_m"
    own = [*sorted((core / "privacy").glob("*.c")), core / "seal" / "aead.c"]
    shared = [
        core / f"{name}.c"
        for name in ("pixels", "quantiser", "setup", "signature", "tables", "transform")
    ]
    files = [*own, *shared, stub / "system.c", stub / _MACHINE.driver]
    files.append(Path(__file__).with_suffix(".c"))
    gcc = [find_tool(COMPILER), *qemu_firmware._FLAGS, f"-mcpu={_MACHINE.cpu}", "-g0"]
    for level, fast in (("-O2", True), ("-Os", False)):
        chosen = [str(file) for file in files if (file.stem in _KERNELS) == fast]
        command = [*gcc, level, "-c", f"-I{core}", f"-I{stub}"]
        subprocess.run([*command, *chosen], cwd=folder, check=True)
    link = ["-Wl,--gc-sections", f"-L{stub}", f"-T{stub / _MACHINE.linker_script}", "-oprivacy.elf"]
    subprocess.run([*gcc, *link, *(f"{file.stem}.o" for file in files)], cwd=folder, check=True)
    flash_bytes = 0
    for file in own:
        with (folder / f"{file.stem}.o").open("rb") as stream:
            sections = ELFFile(stream).iter_sections()
            flash_bytes += sum(
                s["sh_size"] for s in sections if s.name.startswith((".text", ".rod"))
            )
    return folder / "privacy.elf", flash_bytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip")
    parser.add_argument("region", type=lambda text: tuple(map(int, text.split(","))))
    args = parser.parse_args()
    with open_source(args.clip, gray=True, frames=75) as source:
        frames = [planes[0] for planes in source]
    height, width = frames[0].shape
    with tempfile.TemporaryDirectory() as folder:
        elf, flash_bytes = build(Path(folder))
        print(f"flash: {flash_bytes} bytes")
        for protection in Protection:
            script = Script(Settings(width, height, qp=33, mode=Mode.STORED), protection, 0, 3)
            for number, frame in enumerate(frames):
                script.hide(frame.tobytes(), number, [args.region])
                list(iter(script.poll, None))
            cost = script.repeat(elf)
            print(
                f"{protection.name.lower()}: {cost.instructions // len(frames)} instructions a "
                f"frame, {cost.memory_bytes} bytes of memory and {cost.stack_bytes} of stack"
            )


if __name__ == "__main__":
    main()
