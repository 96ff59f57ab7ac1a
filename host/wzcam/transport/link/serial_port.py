"""Framed packets over a serial port or any pyserial URL."""

import contextlib
import errno
import os
import re
import select
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable

import serial

from wzcam.errors import WzcamError
from wzcam.transport.link.framing import Deframer, frame
from wzcam.transport.protocol.stats import Stats

# Not faster: at 921600 or 12000000 baud an OpenMV's USB port switches to its IDE's protocol.
DEFAULT_BAUD = 115200
_REOPEN_S = 0.25
_QUIET_S = 0.5
_POLL_S = 0.001
_WRITE_S = 2.0
_PROBE_S = 15.0  # of silence from a TCP bridge, after which it is sent a byte
_UNANSWERED_MS = 15_000  # for a bridge to acknowledge it
_OPTION = re.compile(r"baud=[1-9][0-9]{1,7}|(dtr|rts)=[01]")


def _port_and_options(spelling: str) -> tuple[str, dict[str, int]]:
    # With both lines asserted, a USB port knows that a host is there, and the usual two-transistor
    # reset circuit is at rest. The system asserts both on opening, so neither has to move.
    options = {"baud": DEFAULT_BAUD, "dtr": 1, "rts": 1}
    port, *given = re.split(r",(?=\w+=)", spelling)
    for option in given:
        if not _OPTION.fullmatch(option):
            raise WzcamError(f"bad link option '{option}': use baud=N, dtr=0|1 or rts=0|1")
        name, value = option.split("=")
        options[name] = int(value)
    if not port or re.fullmatch(r"([^/\\]*:)?\d+", port):
        raise WzcamError(f"bad link '{spelling}': write udp://HOST:PORT, or name a serial port")
    return port, options


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.ENOENT:
        return "no such device"
    if number in (errno.EBUSY, errno.EAGAIN):
        return "the port is in use"
    if "Could not configure port" in str(error):
        return "it is not a serial device"
    return os.strerror(number) if isinstance(number, int) else str(error.__context__ or error)


class SerialLink:
    """A port that is opened again if it vanishes, as a USB port does when its board reboots.

    So is a TCP bridge that has rebooted or lost power, which only writing to it can show.
    """

    def __init__(
        self, spelling: str, stats: Stats, on_log: Callable[[str], None] | None = None
    ) -> None:
        self.name, options = _port_and_options(spelling)
        self._stats = stats
        self._deframer = Deframer(stats, on_log)
        self._packets: deque[bytes] = deque()
        self._read_at = self._reopen_at = self._probed_at = 0.0
        self._is_bridge = self.name.lower().startswith(("socket:", "rfc2217:"))
        self._lock = threading.Lock()  # so that a reader never closes the port under a writer
        try:
            self._port = serial.serial_for_url(
                self.name, options["baud"], timeout=0, exclusive=True, do_not_open=True
            )
        except (OSError, ValueError, re.error) as error:
            raise WzcamError(f"bad link '{spelling}': {error}") from error
        if not self.name.lower().startswith("rfc2217:"):  # which has no write time-out
            self._port.write_timeout = _WRITE_S
        self._port.dtr, self._port.rts = bool(options["dtr"]), bool(options["rts"])
        try:
            self._open()
        except (OSError, ValueError, TypeError, KeyError) as error:
            # pyserial's URL handlers let the last two escape when a URL is misspelt.
            raise WzcamError(f"cannot open serial port {self.name}: {_cause(error)}") from error

    def send(self, packet: bytes, peer: Hashable = None) -> None:
        framed = frame(packet)
        self._stats.bytes_sent += len(framed) - len(packet)
        try:
            with self._lock:
                self._port.write(framed)
        except OSError:  # if the port has gone, the next read finds that out
            self._stats.unsent += 1

    def receive(self, timeout_s: float) -> tuple[bytes, Hashable] | None:
        deadline = time.monotonic() + timeout_s
        while not self._packets:
            data = self._read(max(deadline - time.monotonic(), 0.0))
            now = time.monotonic()
            if data:
                self._read_at = now
                self._packets += self._deframer.feed(data)
            elif now - self._read_at > _QUIET_S:
                self._deframer.flush_text()
                if self._is_bridge and now - max(self._read_at, self._probed_at) > _PROBE_S:
                    self._probe()
            if now >= deadline and not self._packets:
                return None
        return self._packets.popleft(), None

    def close(self) -> None:
        with self._lock, contextlib.suppress(OSError):  # it has gone already
            self._port.close()

    def _open(self) -> None:
        self._port.open()
        self._probed_at = time.monotonic()
        connection = getattr(self._port, "_socket", None)  # pyserial has no setting for this
        if connection and hasattr(socket, "TCP_USER_TIMEOUT"):  # or it tries for a quarter hour
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _UNANSWERED_MS)

    def _probe(self) -> None:
        """Send a frame's delimiter, which a camera ignores."""
        self._probed_at = time.monotonic()
        try:
            with self._lock:
                self._stats.bytes_sent += self._port.write(b"\0") or 0
        except OSError:
            self.close()

    def _read(self, timeout_s: float) -> bytes:
        if not self._port.is_open:
            self._reopen(timeout_s)
            return b""
        try:
            try:
                descriptor = self._port.fileno()
            except (OSError, AttributeError):  # Windows ports and some URLs can only be polled
                if not self._port.in_waiting:
                    time.sleep(min(timeout_s, _POLL_S))
                return b"".join(self._port.read(1) for _ in range(self._port.in_waiting))
            select.select([descriptor], [], [], min(timeout_s, _QUIET_S))
            return bytes(self._port.read(4096))
        except OSError:
            self.close()
            return b""

    def _reopen(self, timeout_s: float) -> None:
        time.sleep(max(min(timeout_s, self._reopen_at - time.monotonic()), 0.0))
        if time.monotonic() >= self._reopen_at:
            self._reopen_at = time.monotonic() + _REOPEN_S
            with self._lock, contextlib.suppress(OSError):  # not back yet
                self._open()
