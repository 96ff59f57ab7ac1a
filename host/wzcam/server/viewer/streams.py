"""One camera's video, for players and recorders."""

import asyncio
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from aiohttp import web

from wzcam.server.hub.messages import Piece, View
from wzcam.server.hub.supervisor import Camera
from wzcam.server.hub.watching import Watcher
from wzcam.server.viewer.api import HUB, camera_of

STALL_S = 30.0
MOST_VIEWERS = 256  # of one camera
_SNAPSHOT_WAIT_S = 1.0
_CHECK_S = 5.0
_SOCKET_BYTES = 1 << 17  # a slow viewer should skip pictures, not fall behind in a deep buffer
_BOUNDARY = "wzcam-frame"


@contextmanager
def watching(camera: Camera, view: View, watcher: Watcher) -> Iterator[Watcher]:
    camera.watch(view, watcher)
    try:
        yield watcher
    finally:
        camera.unwatch(view, watcher)


async def snapshot(request: web.Request) -> web.Response:
    camera = camera_of(request)
    with watching(camera, View.PICTURE, Watcher()) as watcher, suppress(TimeoutError):
        await asyncio.wait_for(watcher.take(), _SNAPSHOT_WAIT_S)
    if camera.snapshot is None:
        raise web.HTTPServiceUnavailable(text="This camera has sent no picture yet.")
    headers = {"X-Camera-State": camera.state}
    return web.Response(body=camera.snapshot.data, content_type="image/jpeg", headers=headers)


async def mjpeg(request: web.Request) -> web.StreamResponse:
    def part(piece: Piece) -> bytes:
        head = (
            f"Content-Type: image/jpeg\r\nContent-Length: {len(piece.data)}\r\n"
            f"X-Frame-Number: {piece.number}\r\n\r\n"
        )
        # Some players show a picture only when they see the boundary after it.
        return head.encode() + piece.data + f"\r\n--{_BOUNDARY}\r\n".encode()

    kind = f"multipart/x-mixed-replace; boundary={_BOUNDARY}"
    return await _stream(request, View.PICTURE, kind, f"--{_BOUNDARY}\r\n".encode(), part)


async def transport_stream(request: web.Request) -> web.StreamResponse:
    return await _stream(request, View.H264, "video/mp2t", b"", lambda piece: piece.data)


async def _stream(
    request: web.Request, view: View, kind: str, opening: bytes, wrap: Callable[[Piece], bytes]
) -> web.StreamResponse:
    camera = camera_of(request)
    if camera.viewers >= MOST_VIEWERS:
        raise web.HTTPServiceUnavailable(text=f"This camera has {MOST_VIEWERS} viewers already.")
    response = web.StreamResponse(headers={"Content-Type": kind})
    await response.prepare(request)
    if request.method == "HEAD" or (transport := request.transport) is None:
        return response
    with watching(camera, view, Watcher()) as watcher, suppress(OSError):
        connection = transport.get_extra_info("socket")
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BYTES)
        await response.write(opening)
        while request.app[HUB].cameras.get(camera.id) is camera:
            try:
                async with asyncio.timeout(_CHECK_S):
                    _, piece = await watcher.take()
            except TimeoutError:
                continue
            async with asyncio.timeout(STALL_S):
                await response.write(wrap(piece))
        return response
    transport.abort()  # a polite close would wait for the viewer to read
    return response
