"""The host's end of the firmware's test port; firmware_stubs/cortex_m/README.md defines it."""

import struct
import time
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, IntFlag

from wzcam.errors import WzcamError
from wzcam.transport.link import Link
from wzcam.transport.protocol.stats import Stats

MAX_DATA_BYTES = 1024
_MARKER = 0xF1
_FIRST_RETRY_S = 0.05  # a board that has just started loses its first bytes
_RETRY_S = 1.0


class Operation(IntEnum):
    IDENTIFY = 0
    SETUP = 1
    RESTART = 2
    SPIN = 3
    WRITE = 4
    LOAD = 5
    PROFILE = 6
    BINS = 7
    RECEIVE = 8
    POLL = 9
    SUBMIT = 10
    END = 11
    SLEEP = 12
    SAVE = 13
    RESUME = 14
    READ_STATE = 15
    WRITE_STATE = 16
    START_FRAME = 17
    WANTED_ROW = 18
    STRIP = 19


class Flag(IntFlag):
    WANTS_FRAME = 1
    HOLDS_FRAME = 2
    FINISHED = 4
    SENT_PACKET = 8


@dataclass(frozen=True)
class Result:
    status: int
    flags: Flag
    words: tuple[int, ...]
    packet: bytes | None  # what the encoder sent


class Port:
    """Runs commands one at a time, and repeats those whose result is lost."""

    def __init__(self, link: Link, stats: Stats, patience_s: float) -> None:
        self.link = link
        self._stats = stats
        self._patience_s = patience_s
        self._tag = 0

    def send(self, operation: Operation, words: Sequence[int] = (), data: bytes = b"") -> bytes:
        """Send a command without waiting, and return its packet."""
        self._tag = (self._tag + 1) % 256
        header = bytes([_MARKER, operation, self._tag, len(words)])
        command = header + b"".join((word % 2**32).to_bytes(4, "little") for word in words) + data
        self.link.send(command)
        return command

    def call(self, operation: Operation, words: Sequence[int] = (), data: bytes = b"") -> Result:
        command = self.send(operation, words, data)
        deadline = time.monotonic() + self._patience_s
        retry_s = _FIRST_RETRY_S if operation == Operation.IDENTIFY else _RETRY_S
        while (result := self._await_result(retry_s)) is None:
            if time.monotonic() > deadline:
                said = f" (it said: {self._stats.recent_log[-1]})" if self._stats.recent_log else ""
                raise WzcamError(
                    f"no answer from the test port on {self.link.name}{said}: "
                    "check the baud rate, and that the board runs wzcam's Cortex-M firmware"
                )
            self.link.send(command)
        return result

    def _await_result(self, timeout_s: float) -> Result | None:
        deadline = time.monotonic() + timeout_s
        sent = None
        while (left_s := deadline - time.monotonic()) > 0:
            if (arrival := self.link.receive(left_s)) is None:
                break
            packet = arrival[0]
            if packet[0] != _MARKER:
                sent = packet
                continue
            if len(packet) % 4 == 0 and packet[1] == self._tag:
                flags = Flag(packet[3])
                words = struct.unpack_from(f"<{len(packet) // 4 - 1}I", packet, 4)
                if Flag.SENT_PACKET not in flags:
                    return Result(packet[2], flags, words, None)
                if sent is not None:
                    return Result(packet[2], flags, words, sent)
            sent = None
        return None
