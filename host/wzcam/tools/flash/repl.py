"""A MicroPython board, as mpremote reaches it."""

import ast
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import serial

from wzcam.errors import WzcamError
from wzcam.tools.flash import tools

_COMMAND_S = 300.0
_WAKE_ATTEMPTS = 8
_QUIET_S = 0.7  # a streaming camera takes Ctrl-C only after half a second of silence
_ARCHITECTURES = (  # in the order of sys.implementation._mpy
    *("", "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc"),
)
_SURVEY = """\
import os, sys
def works(code):
    try:
        exec(code)
    except (ImportError, SyntaxError):
        return False
    except Exception:
        pass  # a driver that is there, and misses its sensor
    return True
lib = os.getcwd().rstrip('/') + '/lib'
print('wzcam survey', repr((
    getattr(sys.implementation, '_machine', sys.platform),
    tuple(sys.implementation.version[:2]),
    getattr(sys.implementation, '_mpy', 0),
    works('@micropython.viper\\ndef f(): pass'),
    [name for name in %r if works('import ' + name)],
    'lib/' if lib in sys.path or 'lib' in sys.path else '',
    os.listdir(),
)))
"""
# In one call: mpremote's own sha256sum takes several round trips a file.
_HASH = """\
import hashlib
for name in %r:
    digest = hashlib.sha256()
    try:
        with open(name, 'rb') as file:
            while data := file.read(512):
                digest.update(data)
    except OSError:
        continue
    print('wzcam hash', name, ''.join('{:02x}'.format(byte) for byte in digest.digest()))
"""


@dataclass(frozen=True)
class Survey:
    """What a board says about itself."""

    machine: str
    version: tuple[int, int]
    mpy: int
    has_viper: bool
    modules: list[str]  # those of the ones asked about that it has
    library: str  # where packages go, as a prefix
    files: list[str]

    @property
    def architecture(self) -> str:
        number = self.mpy >> 10 & 15
        return _ARCHITECTURES[number] if number < len(_ARCHITECTURES) else ""

    def can_load(self, module: bytes) -> bool:
        """Whether a native module has the version and sub-version that this board wants."""
        return (module[1], module[2] & 3) == (self.mpy & 0xFF, self.mpy >> 8 & 3)


class Repl:
    def __init__(self, port: str) -> None:
        self._port = port

    def wake(self) -> None:
        """Stop the running program. mpremote tries only once, and may wait for ever."""
        with serial.serial_for_url(self._port, 115200, timeout=_QUIET_S, write_timeout=5) as line:
            for _ in range(_WAKE_ATTEMPTS):
                line.write(b"\r\x03\x02")  # Enter, interrupt, and leave the raw REPL
                if line.read_until(b">>> ").endswith(b">>> "):
                    return
        raise WzcamError(
            f"no MicroPython prompt on {self._port}: check that this is the right port and board, "
            "that MicroPython is installed on it, and that no IDE is attached; then press reset"
        )

    def survey(self, modules: Sequence[str]) -> Survey:
        output = self.run("identify the board", [["exec", _SURVEY % (list(modules),)]])
        found = re.search(r"wzcam survey (.*)", output)
        if not found:
            raise WzcamError("cannot identify the board: press its reset button and try again")
        return Survey(*ast.literal_eval(found[1].strip()))

    def hashes(self, names: Sequence[str]) -> dict[str, str]:
        """Return the SHA-256 of those of these files that the board has."""
        output = self.run("read the board's files", [["exec", _HASH % (list(names),)]])
        return dict(re.findall(r"wzcam hash (\S+) ([0-9a-f]{64})", output))

    def restart_after(self, code: str) -> None:
        self.run("start the program", [["exec", code], ["reset"]])
        time.sleep(0.2)  # the reset comes a moment after mpremote has left

    def run(self, purpose: str, commands: Sequence[list[str]], folder: Path | None = None) -> str:
        words = ["connect", f"port:{self._port}"]
        for command in commands:
            words += ["+", *command]
        outcome = tools.run(tools.MPREMOTE, words, _COMMAND_S, folder)
        if outcome.ok:
            return outcome.output
        full = re.search("ENOSPC|No space|OSError: 28", outcome.output)
        advice = "delete some of its files" if full else "press its reset button and try again"
        raise WzcamError(f"cannot {purpose}: {outcome.cause}; {advice}")
