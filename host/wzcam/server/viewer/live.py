"""The page's pictures, all on one WebSocket, since a browser opens only six connections to a host.

The page sends `{"watch": ["ID/VIEW", ...]}` to choose, and `{}` for each picture that it has drawn.
A picture comes as `ID/VIEW`, a line feed, and an image file.
"""

import asyncio
from contextlib import ExitStack, suppress

from aiohttp import WSCloseCode, WSMsgType, web

from wzcam.server.hub.hub import Hub
from wzcam.server.hub.messages import View
from wzcam.server.hub.watching import Watcher
from wzcam.server.viewer.api import HUB
from wzcam.server.viewer.streams import STALL_S, watching

_UNDRAWN = 8  # pictures on their way; past that, a slow page skips rather than lags
_LARGEST_MESSAGE = 1 << 16


async def pictures(request: web.Request) -> web.WebSocketResponse:
    socket = web.WebSocketResponse(heartbeat=STALL_S, max_msg_size=_LARGEST_MESSAGE, compress=False)
    await socket.prepare(request)
    watcher, credit = Watcher(), asyncio.BoundedSemaphore(_UNDRAWN)
    sending = asyncio.create_task(_send(socket, watcher, credit))
    with ExitStack() as watched:
        try:
            async for message in socket:
                if message.type != WSMsgType.TEXT:
                    break
                if (names := _names_in(message.json())) is None:
                    credit.release()
                else:
                    watched.close()
                    _watch(request.app[HUB], names, watcher, watched)
        except (ValueError, RecursionError):
            await socket.close(
                code=WSCloseCode.POLICY_VIOLATION, message=b"not the page's protocol"
            )
        finally:
            sending.cancel()
    return socket


def _names_in(message: object) -> list[str] | None:
    match message:
        case {"watch": list(names)} if all(isinstance(name, str) for name in names):
            return names
        case dict() if message.get("watch") is None:
            return None
    raise ValueError("an unknown message")


def _watch(hub: Hub, names: list[str], watcher: Watcher, watched: ExitStack) -> None:
    for name in dict.fromkeys(names):
        camera_id, _, view = name.partition("/")
        if camera := hub.cameras.get(camera_id):
            watched.enter_context(watching(camera, View(view), watcher))


async def _send(socket: web.WebSocketResponse, watcher: Watcher, credit: asyncio.Semaphore) -> None:
    with suppress(ConnectionError):
        while True:
            await credit.acquire()
            camera_id, piece = await watcher.take()
            await socket.send_bytes(f"{camera_id}/{piece.view}\n".encode() + piece.data)
