"""The routes, and the server's start and end."""

import errno
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing
from pathlib import Path

from aiohttp import web

from wzcam.errors import WzcamError
from wzcam.server.hub.hub import Hub
from wzcam.server.hub.settings import HttpSettings
from wzcam.server.viewer import api, live, metrics, streams
from wzcam.server.viewer.connections import Connections, most_connections
from wzcam.server.viewer.guard import add_headers, guard, is_loopback

_STATIC = Path(__file__).with_name("static")
_LARGEST_BODY = 4096
_CLOSE_S = 0.2  # streams never end by themselves


async def _page(request: web.Request) -> web.Response:
    return web.Response(body=(_STATIC / "index.html").read_bytes(), content_type="text/html")


def make_app(hub: Hub, token: str | None, connections: Connections) -> web.Application:
    middlewares = [guard(token), connections.keeper()]
    app = web.Application(middlewares=middlewares, client_max_size=_LARGEST_BODY)
    app[api.HUB], app[metrics.CONNECTIONS] = hub, connections
    app.on_response_prepare.append(add_headers)
    app.add_routes(
        [
            web.get("/", _page),
            web.static("/static", _STATIC),
            web.get("/api/cameras", api.list_cameras),
            web.get("/api/cameras/{camera}", api.one_camera),
            web.patch("/api/cameras/{camera}/controls", api.change_controls),
            web.get("/api/live", live.pictures),
            web.get("/cameras/{camera}/snapshot.jpg", streams.snapshot),
            web.get("/cameras/{camera}/video.mjpg", streams.mjpeg),
            web.get("/cameras/{camera}/video.ts", streams.transport_stream),
            web.get("/metrics", metrics.metrics),
        ]
    )
    return app


@asynccontextmanager
async def serving(hub: Hub, http: HttpSettings, log: Callable[[str], None]) -> AsyncIterator[str]:
    """Serve while entered, and yield the page's address."""
    host = f"[{http.host}]" if ":" in http.host else http.host
    if http.token is None and not is_loopback(http.host):
        raise WzcamError(
            f"anyone who can reach {host}:{http.port} could watch and steer the cameras: "
            "give --token-file ('wzcam keygen' makes one)"
        )
    connections = Connections(most_connections(hub.settings.max_cameras), log)
    # No access log: a token may be in the address.
    runner = web.AppRunner(
        make_app(hub, http.token, connections),
        access_log=None,
        handler_cancellation=True,
        shutdown_timeout=_CLOSE_S,
    )
    await runner.setup()
    try:
        try:
            assert runner.server is not None
            server = await connections.listen(runner.server, http.host, http.port)
        except OSError as error:
            cause = "the port is in use" if error.errno == errno.EADDRINUSE else error.strerror
            raise WzcamError(f"cannot serve on {host}:{http.port}: {cause}") from error
        with closing(server):
            yield f"http://{host}:{server.sockets[0].getsockname()[1]}/"
    finally:
        await runner.cleanup()
