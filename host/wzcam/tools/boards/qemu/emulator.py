"""Runs QEMU, and reaches its UART."""

import contextlib
import re
import select
import socket
import subprocess
import tempfile
import time
import weakref
from collections import deque
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Self

from wzcam.errors import WzcamError
from wzcam.tools.boards.qemu.machines import find_machine, find_tool
from wzcam.transport.link.framing import Deframer, frame
from wzcam.transport.protocol.stats import Stats

_START_S = 20.0


def emulator_command(machine: str) -> list[str]:
    """Return QEMU's command for a machine with no display or network, and exact time."""
    target = find_machine(machine)
    command = [find_tool(target.tools.emulator), "-M", target.qemu_name, *target.qemu_options]
    return [*command, "-icount", "shift=0", "-display", "none", "-monitor", "none", "-nic", "none"]


class Emulator:
    """A QEMU process that executes one instruction a virtual nanosecond.

    Its UART is the pseudo-terminal `port`, or the socket `uart` if one is given. Without `elf`,
    add the `options` that let a debugger load one.
    """

    def __init__(
        self,
        machine: str,
        elf: Path | None,
        options: Sequence[str] = (),
        uart: socket.socket | None = None,
    ) -> None:
        command = [*emulator_command(machine), *options]
        command += ["-kernel", str(elf)] if elf else []
        line = f"socket,fd={uart.fileno()}" if uart else "pty"
        console = None if find_machine(machine).has_uart else uart
        if console:
            command += ["-serial", "none"]
        else:
            command += ["-chardev", f"{line},id=uart", "-serial", "chardev:uart"]
        self._scratch = tempfile.TemporaryDirectory(prefix="wzcam-qemu-")
        self.folder = Path(self._scratch.name)
        self._log = self.folder / "log"
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                command,
                stdin=console.fileno() if console else subprocess.DEVNULL,
                stdout=console.fileno() if console else log,
                stderr=log,
                pass_fds=[uart.fileno()] if uart else [],
            )
        self._stop = weakref.finalize(self, _stop, self._process, self._scratch)
        self.port = "" if uart else self._wait_for_port()

    def failure(self) -> WzcamError:
        """Return the error to raise when QEMU has gone."""
        lines = self._log.read_text(errors="replace").splitlines() if self._stop.alive else []
        causes = [line for line in lines if "warning:" not in line] or ["it gave no reason"]
        return WzcamError(f"QEMU has stopped: {causes[0]}")

    def close(self) -> None:
        self._stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _wait_for_port(self) -> str:
        deadline = time.monotonic() + _START_S
        while self._process.poll() is None and time.monotonic() < deadline:
            if found := re.search(r"redirected to (\S+) ", self._log.read_text(errors="replace")):
                return found[1]
            time.sleep(0.01)
        error = self.failure()
        self.close()
        raise error


def _stop(process: "subprocess.Popen[bytes]", scratch: "tempfile.TemporaryDirectory[str]") -> None:
    process.kill()
    process.wait()
    scratch.cleanup()


class EmulatorLink:
    """An emulator on a socket, which connects at once; a pseudo-terminal takes up to a second."""

    def __init__(self, machine: str, elf: Path) -> None:
        self.name = f"QEMU's {machine}"
        self.stats = Stats()
        self._deframer = Deframer(self.stats)
        self._packets: deque[bytes] = deque()
        self._socket, theirs = socket.socketpair()
        with theirs, contextlib.ExitStack() as on_failure:
            on_failure.enter_context(self._socket)
            semihosting = ["-semihosting-config", "enable=on,target=native"]
            self.emulator = Emulator(machine, elf, semihosting, theirs)
            on_failure.pop_all()

    def send(self, packet: bytes, peer: Hashable = None) -> None:
        try:
            self._socket.sendall(frame(packet))
        except OSError as error:
            raise self.emulator.failure() from error

    def receive(self, timeout_s: float) -> tuple[bytes, Hashable] | None:
        deadline = time.monotonic() + timeout_s
        while not self._packets:
            if not select.select([self._socket], [], [], max(deadline - time.monotonic(), 0))[0]:
                return None
            try:
                data = self._socket.recv(4096)
            except ConnectionError as error:
                raise self.emulator.failure() from error
            if not data:
                raise self.emulator.failure()
            self._packets += self._deframer.feed(data)
        return self._packets.popleft(), None

    def close(self) -> None:
        self.emulator.close()
        self._socket.close()
