"""Messages over a stream socket: a blocking end for a worker, and an asyncio end for the hub.

They are pickled, so both ends must be ours: a socket pair, or a connection that showed a secret.
"""

import asyncio
import pickle
import select
import socket
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar, cast

from wzcam.server.hub.messages import ToHub, ToWorker

Kind = TypeVar("Kind")

_LENGTH_BYTES = 4
_READ_BYTES = 1 << 16
_PARTING_S = 10.0
_BACKLOG_BYTES = 1 << 20  # a worker this far behind loses packets, as a full socket would


def _pack(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return len(data).to_bytes(_LENGTH_BYTES) + data


def _unpack(buffer: bytearray) -> Iterator[Any]:
    """Take the whole messages out of `buffer`."""
    while len(buffer) >= (end := _LENGTH_BYTES + int.from_bytes(buffer[:_LENGTH_BYTES])):
        message = pickle.loads(buffer[_LENGTH_BYTES:end])
        del buffer[:end]
        yield message


class WorkerEnd:
    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        self._socket.setblocking(True)
        self._buffer = bytearray()
        self._messages: deque[ToWorker] = deque()

    def send(self, message: ToHub) -> None:
        with suppress(OSError):  # the hub has gone, which the next `receive` reports
            self._socket.sendall(_pack(message))

    def receive(self, timeout_s: float | None) -> "ToWorker | None":
        """Return None if nothing comes in time. Raises `EOFError` once the hub has hung up."""
        while not self._messages:
            if not self._read(timeout_s):
                return None
        return self._messages.popleft()

    def pick(self, kind: type[Kind], deadline: float) -> Kind | None:
        """Wait for a message of this kind. Others, and a hang-up, are left for `receive`."""
        with suppress(EOFError):
            while True:
                for place, message in enumerate(self._messages):
                    if isinstance(message, kind):
                        del self._messages[place]
                        return message
                if (left_s := deadline - time.monotonic()) < 0 or not self._read(left_s):
                    break
        return None

    def close(self) -> None:
        """Wait for the hub to hang up first.

        If it wrote to a closed socket, it would drop the connection with our last words unread.
        """
        deadline = time.monotonic() + _PARTING_S
        with self._socket, suppress(OSError, EOFError):
            self._socket.shutdown(socket.SHUT_WR)
            while (left_s := deadline - time.monotonic()) > 0:
                self._read(left_s)

    def _read(self, timeout_s: float | None) -> bool:
        if timeout_s is not None:
            ready, _, _ = select.select([self._socket], [], [], max(timeout_s, 0.0))
            if not ready:
                return False
        try:
            data = self._socket.recv(_READ_BYTES)
        except OSError as error:
            raise EOFError from error
        if not data:
            raise EOFError
        self._buffer += data
        self._messages += _unpack(self._buffer)
        return True


class HubEnd(asyncio.BufferedProtocol):
    """Never waits for its worker. What is sent before the worker is there is kept for it."""

    def __init__(self, on_message: Callable[[ToHub], None]) -> None:
        self.closed = asyncio.Event()
        self._on_message = on_message
        self._transport: asyncio.Transport | None = None
        self._early = bytearray()
        self._buffer = bytearray()
        self._inbox = memoryview(bytearray(_READ_BYTES))  # or asyncio maps a new one for each read
        self.hung_up = False

    def send(self, message: ToWorker) -> None:
        transport = self._transport
        backlog = transport.get_write_buffer_size() if transport else len(self._early)
        if self.hung_up or (backlog > _BACKLOG_BYTES and isinstance(message, tuple)):
            return
        if transport is None:
            self._early += _pack(message)
        elif not transport.is_closing():
            transport.write(_pack(message))

    def hang_up(self) -> None:
        """Ask the worker to close its files and end."""
        self.hung_up = True
        if self._transport:
            with suppress(OSError):
                self._transport.write_eof()

    def abort(self) -> None:
        if self._transport:
            self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.write(bytes(self._early))
        self._early.clear()
        if self.hung_up:
            self.hang_up()

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._inbox

    def buffer_updated(self, nbytes: int) -> None:
        self._buffer += self._inbox[:nbytes]
        for message in _unpack(self._buffer):
            self._on_message(message)

    def connection_lost(self, exc: Exception | None) -> None:
        self.closed.set()
