"""Caps HTTP connections and times them out, since workers need files from the same allowance."""

import asyncio
import sys
from collections.abc import Callable
from typing import cast

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

IDLE_S = 15.0
_WINDOWS_FILES = 512  # that its `select` can watch
_FILES_A_CAMERA = 4
_OTHER_FILES = 96  # the hub's own, and connections that are accepted and not yet counted
_FEWEST, _MOST = 8, 800
_ACCEPTED_AT_ONCE = 8
_BACKLOG = 128


def most_connections(cameras: int) -> int:
    files, needed = _WINDOWS_FILES, _FILES_A_CAMERA * cameras + _OTHER_FILES
    if sys.platform != "win32":
        import resource

        allowed = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        files = _MOST + needed if allowed == resource.RLIM_INFINITY else allowed
    return min(max(files - needed, _FEWEST), _MOST)


class Connections:
    """One is idle unless a GET that passed the guard is being served on it."""

    def __init__(self, most: int, log: Callable[[str], None]) -> None:
        self.refused = 0
        self._most, self._log = most, log
        self._open: set[asyncio.Transport] = set()
        self._idle: dict[asyncio.Transport, asyncio.TimerHandle] = {}  # the longest idle first

    def __len__(self) -> int:
        return len(self._open)

    async def listen(
        self, new_handler: Callable[[], asyncio.Protocol], host: str, port: int
    ) -> asyncio.Server:
        server = await asyncio.get_running_loop().create_server(
            lambda: _Counted(self, new_handler()), host, port, backlog=_ACCEPTED_AT_ONCE
        )
        # asyncio has one number for both, and those that wait in the system's queue hold no file.
        for listener in server.sockets:
            with listener.dup() as same:
                same.listen(_BACKLOG)
        return server

    def keeper(self) -> Middleware:
        @web.middleware
        async def keep(request: web.Request, handler: Handler) -> web.StreamResponse:
            if (transport := request.transport) is None:
                return await handler(request)
            self._stop_timer(transport)
            if request.method != "GET":  # its body may never come
                self._start_timer(transport)
            try:
                return await handler(request)
            finally:
                self._start_timer(transport)

        return keep

    def add(self, transport: asyncio.Transport) -> None:
        self._open.add(transport)
        self._start_timer(transport)
        if len(self._open) > self._most:
            if not self.refused:
                self._log(f"http: {self._most} connections is the limit; closing the longest idle")
            self.refused += 1
            self._close(next(iter(self._idle)))

    def remove(self, transport: asyncio.Transport) -> None:
        self._open.discard(transport)
        self._stop_timer(transport)

    def _close(self, transport: asyncio.Transport) -> None:
        self.remove(transport)
        transport.abort()

    def _start_timer(self, transport: asyncio.Transport) -> None:
        self._stop_timer(transport)
        if transport in self._open:
            loop = asyncio.get_running_loop()
            self._idle[transport] = loop.call_later(IDLE_S, self._close, transport)

    def _stop_timer(self, transport: asyncio.Transport) -> None:
        if timer := self._idle.pop(transport, None):
            timer.cancel()


class _Counted(asyncio.Protocol):
    """aiohttp's handler, which has no hook for a connection's start and end."""

    def __init__(self, connections: Connections, handler: asyncio.Protocol) -> None:
        self._connections, self._handler = connections, handler

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._handler.connection_made(transport)
        self._connections.add(self._transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._connections.remove(self._transport)
        self._handler.connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._handler.data_received(data)

    def eof_received(self) -> bool | None:
        return self._handler.eof_received()

    def pause_writing(self) -> None:
        self._handler.pause_writing()

    def resume_writing(self) -> None:
        self._handler.resume_writing()
