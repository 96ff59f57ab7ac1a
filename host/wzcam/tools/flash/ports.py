"""Finding a board's serial port, and saying why it cannot be used."""

import errno
import os
import re
import time
from dataclasses import dataclass

from serial.tools import list_ports

from wzcam.errors import WzcamError
from wzcam.tools.flash.job import Board
from wzcam.transport.link.serial_port import SerialLink
from wzcam.transport.protocol.stats import Stats

_IN_USE = "close what has it open, such as `wzcam receive`, an IDE or a terminal"
_NO_ACCESS = "join the group that owns it (sudo usermod -aG dialout $USER), and log in again"
_ADVICE: dict[int | None, str] = {
    errno.EBUSY: _IN_USE,
    errno.EAGAIN: _IN_USE,
    errno.EACCES: _NO_ACCESS,
}


@dataclass(frozen=True)
class UsbPort:
    device: str
    vendor: int
    description: str

    def __str__(self) -> str:
        return f"{self.device} ({self.description})"

    @property
    def problem(self) -> str | None:
        """What can be told without opening it, which would reset some boards."""
        if os.name == "posix" and not os.access(self.device, os.R_OK | os.W_OK):
            return f"no permission: {_NO_ACCESS}"
        return None


def usb_ports() -> list[UsbPort]:
    ports = sorted(list_ports.comports(), key=lambda port: port.device)
    return [UsbPort(port.device, port.vid, port.description) for port in ports if port.vid]


def find(board: Board, patience_s: float = 0) -> str:
    """Return the one port that can be this board. A guess could overwrite some other device."""
    deadline = time.monotonic() + patience_s
    while True:
        ports = usb_ports()
        likely = [port for port in ports if port.vendor in (board.usb_vendors or [port.vendor])]
        if likely or time.monotonic() >= deadline:
            break
        time.sleep(0.2)
    if len(likely) == 1:
        return likely[0].device
    if likely:
        listed = ", ".join(map(str, likely))
        raise WzcamError(f"several ports could be the {board.name}: {listed}; choose with --port")
    if ports:
        listed = ", ".join(map(str, ports))
        raise WzcamError(
            f"no port looks like the {board.name}, but there is {listed}: "
            "check the board's name, or give --port"
        )
    raise WzcamError("no USB serial port: plug the board in with a data cable, or give --port")


def device(port: str) -> str:
    """Drop the link options, such as `,dtr=0`, which other programs do not know."""
    return re.split(r",(?=\w+=)", port)[0]


def check_free(port: str) -> None:
    try:
        SerialLink(port, Stats()).close()
    except WzcamError as error:
        if error.__cause__ is None:  # misspelt, and the message says how
            raise
        number = getattr(error.__cause__, "errno", None)
        advice = _ADVICE.get(number, "`wzcam doctor` lists the ports")
        raise WzcamError(f"{error}; {advice}") from error
