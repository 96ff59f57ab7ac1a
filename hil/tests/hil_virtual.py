"""The board package's loop and links against the real host, in virtual time.

The board's clock wraps at 2^30, as MicroPython's does, one second after the start. The host runs
whenever the board sleeps.
"""

import errno
import sys
from collections import deque
from collections.abc import Callable
from typing import Any

import pytest

from wzcam.server.receiver import load_decoder
from wzcam.server.session import Session
from wzcam.tools.boards.micropython import package
from wzcam.transport.link.framing import Deframer, frame
from wzcam.transport.protocol.types import DecodedFrame

_PERIOD = 2**30
_PATIENCE_MS = 120_000


class World:
    def __init__(self, monkeypatch: pytest.MonkeyPatch) -> None:
        self.wzcam: Any = package.load()
        self.now_ms = 0
        self.host_starts_ms = 0
        self.session = Session(load_decoder())
        self.decoded: list[DecodedFrame] = []
        self.to_host: deque[bytes] = deque()
        self.to_board: deque[bytes] = deque()
        for name in ("loop", "links"):
            module = sys.modules[f"{self.wzcam.__name__}.{name}"]
            monkeypatch.setattr(module, "sleep_ms", self.sleep_ms)
            monkeypatch.setattr(module, "ticks_ms", lambda: (self.now_ms - 1000) % _PERIOD)
            monkeypatch.setattr(module, "ticks_diff", _ticks_diff)

    def sleep_ms(self, duration: int) -> None:
        for _ in range(duration):
            self.now_ms += 1
            assert self.now_ms < _PATIENCE_MS, "the stream does not end"
            if self.now_ms < self.host_starts_ms:
                self.to_host.clear()
                continue
            now = self.now_ms / 1000
            while self.to_host:
                self.session.receive(self.to_host.popleft(), now)
                self.to_board += self.session.transmit(now)
            self.session.tick(now)
            self.to_board += self.session.transmit(now)
            self.decoded += self.session.frames()


def _ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2


class Uart:
    """A stream as `machine.UART` is one. `damage` may alter each write, and each packet read."""

    def __init__(self, world: World, damage: Callable[[bytes], bytes] = bytes) -> None:
        self._world, self._damage = world, damage
        self.log: list[str] = []
        self._deframer = Deframer(world.session.stats, self.log.append)
        self._input = b""

    def readinto(self, buffer: bytearray) -> int | None:
        while self._world.to_board:
            self._input += self._damage(frame(self._world.to_board.popleft()))
        data, self._input = self._input[: len(buffer)], self._input[len(buffer) :]
        buffer[: len(data)] = data
        return len(data) or None

    def write(self, data: bytes) -> int | None:
        self._world.to_host += self._deframer.feed(self._damage(bytes(data)))
        return len(data)


class SlowUsb(Uart):
    """Takes 128 bytes every 5 ms, and holds back a write of a multiple of 64 until the next."""

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.short_writes = 0
        self._held = b""
        self._free_at_ms = 0

    def write(self, data: bytes) -> int | None:
        if self._world.now_ms < self._free_at_ms:
            return None
        self._free_at_ms = self._world.now_ms + 5
        taken = bytes(data[:128])
        self.short_writes += len(taken) < len(data)
        self._held += taken
        if len(self._held) % 64:
            super().write(self._held)
            self._held = b""
        return len(taken)


class CrowdedSocket:
    """Refuses 6 of every 20 datagrams in a burst, and all of them while the host is absent."""

    def __init__(self, world: World) -> None:
        self._world = world
        self.attempts = 0
        self.refused_in_stream = 0

    def sendto(self, packet: bytes, address: object) -> None:
        self.attempts += 1
        if self._world.now_ms < self._world.host_starts_ms or self.attempts % 20 < 6:
            self.refused_in_stream += bool(self._world.decoded)
            raise OSError(errno.ENOMEM, "ENOMEM")
        self._world.to_host.append(bytes(packet))

    def recv(self, size: int) -> bytes:
        if not self._world.to_board:
            raise OSError(errno.EAGAIN, "EAGAIN")
        return self._world.to_board.popleft()[:size]

    def close(self) -> None:
        pass
