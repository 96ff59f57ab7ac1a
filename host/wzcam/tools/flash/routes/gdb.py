"""Bare-metal Cortex-M, through a GDB server that the user has started: OpenOCD, pyOCD or QEMU."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.tools.boards.qemu import firmware as qemu_firmware
from wzcam.tools.boards.qemu.machines import find_machine
from wzcam.tools.flash import tools
from wzcam.tools.flash.job import Job

DEFAULT_SERVER = "127.0.0.1:3333"  # OpenOCD's and pyOCD's
_WRITE_S = 120.0
_PARTS = {  # by the part number in the CPUID register
    0xC20: "cortex-m0",
    0xC60: "cortex-m0plus",
    0xC23: "cortex-m3",
    0xC24: "cortex-m4",
    0xC27: "cortex-m7",
    0xD21: "cortex-m33",
    0xD22: "cortex-m55",
}
# An error ends a script, so nothing is loaded into a chip that cannot be identified.
_SCRIPT = """\
set mem inaccessible-by-default off
set $part = *(unsigned *)0xE000ED00 >> 4 & 0xFFF
printf "wzcam part %x\\n", $part
if $part == {part}
  load
  compare-sections
  printf "wzcam compared\\n"
end
"""


@dataclass(frozen=True)
class GdbRoute:
    machine: str
    options = ("baud", "gdb")
    tools = (tools.ARM_GCC, tools.GDB)

    def plan(self, job: Job) -> list[str]:
        cpu = find_machine(self.machine).cpu
        return [
            f"build firmware_stubs/cortex_m for the {self.machine}",
            f"check that the GDB server at {_server(job)} has a {cpu}",
            "replace its firmware, compare the sections, and restart it",
        ]

    def install(self, job: Job) -> int:
        server = _server(job)
        job.say("building")
        defines = {f"WZCAM_{name}": value for name, value in job.settings.values().items()}
        firmware = qemu_firmware.build_firmware(self.machine, defines)
        job.say(f"writing through the GDB server at {server}")
        output = _load(firmware, server).output

        part = re.search(r"wzcam part (\w+)", output)
        if not part:
            raise WzcamError(
                f"no Cortex-M answers at {server}: start a GDB server there, such as `openocd` or "
                "`pyocd gdbserver`, with no other debugger attached; or give --gdb HOST:PORT"
            )
        cpu = _PARTS.get(int(part[1], 16), f"processor with part number 0x{part[1]}")
        if cpu != firmware.machine.cpu:
            raise WzcamError(
                f"wrong board: {server} has a {cpu}, and {job.board.name} has a "
                f"{firmware.machine.cpu}; `wzcam flash --list` names the boards"
            )
        if "wzcam compared" not in output or "MIS-MATCHED" in output or ": matched" not in output:
            raise WzcamError(
                "verify failed: the board's memory does not hold the image; check that it is a "
                f"{job.board.name}, that the server is set up for that chip, and that its flash "
                "is not write-protected"
            )
        return firmware.build_id


def _server(job: Job) -> str:
    server = job.gdb_server or DEFAULT_SERVER
    # Strict, because GDB would take other spellings as a command to run.
    found = re.fullmatch(r"\w[\w.-]*:([0-9]{1,5})", server)
    if not found or not 0 < int(found[1]) < 65536:
        raise WzcamError(f"bad GDB server '{server}': write HOST:PORT, such as {DEFAULT_SERVER}")
    return server


def _load(firmware: qemu_firmware.Firmware, server: str) -> tools.Outcome:
    part = next(number for number, cpu in _PARTS.items() if cpu == firmware.machine.cpu)
    # All in one connection, since pyOCD exits after its first. Of the spellings of a reset, the
    # last is QEMU's; a server rejects those that are not its own, and GDB carries on.
    steps = ["set tcp auto-retry off", "set remotetimeout 20", f"target extended-remote {server}"]
    steps += ["monitor reset halt", "source load.gdb"]
    steps += ["monitor reset", "monitor system_reset", "detach"]
    arguments = ["-nx", "-batch", str(firmware.elf), *(f"--eval-command={step}" for step in steps)]
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "load.gdb").write_text(_SCRIPT.format(part=part))
        return tools.run(tools.GDB, arguments, _WRITE_S, Path(scratch))
