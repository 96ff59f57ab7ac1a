"""Cameras' state and controls, as JSON."""

import time
from dataclasses import asdict, replace
from typing import Any

from aiohttp import web

from wzcam.media.video.format import video_json
from wzcam.modes import describe
from wzcam.server.hub.hub import Hub
from wzcam.server.hub.supervisor import Camera
from wzcam.transport.protocol.types import CONTROL_LIMITS

HUB = web.AppKey("hub", Hub)


def camera_of(request: web.Request) -> Camera:
    camera = request.app[HUB].cameras.get(request.match_info["camera"])
    if camera is None:
        raise web.HTTPNotFound(text="No camera has this id. /api/cameras lists them.")
    return camera


def _describe(camera: Camera, samples: int) -> dict[str, Any]:
    info, worker, now = camera.info, camera.worker, time.monotonic()
    return {
        "id": camera.id,
        "name": camera.name,
        "state": camera.state,
        "problem": camera.output_fault or camera.problem,
        "output_failed": bool(camera.output_fault),
        "one_way": bool(camera.report and camera.report.one_way),
        "coding": info and describe(info),
        "steerable": camera.steerable,
        "video": info
        and {
            **video_json(info),
            "qp": info.qp,
            "latency_s": info.latency_s,
            "heartbeat_s": info.heartbeat_s,
        },
        "worker": worker and {"pid": worker.pid, "place": worker.place},
        "effort": camera.effort,
        "helped_by": camera.helped_by,
        "controls": asdict(camera.controls),
        "totals": {**camera.tally.totals, "streams": camera.streams, "failures": camera.failures},
        "history": [
            {**asdict(sample), "at": sample.at - now}
            for sample in list(camera.tally.history)[-samples:]
        ],
    }


async def list_cameras(request: web.Request) -> web.Response:
    hub = request.app[HUB]
    return web.json_response(
        {
            "links": [port.name for port in hub.ports],
            "cameras": [_describe(hub.cameras[key], samples=1) for key in sorted(hub.cameras)],
        }
    )


async def one_camera(request: web.Request) -> web.Response:
    camera = camera_of(request)
    return web.json_response(_describe(camera, len(camera.tally.history)))


async def change_controls(request: web.Request) -> web.Response:
    """Change those that the body names; null gives one back to the camera."""
    camera = camera_of(request)
    if request.content_type != "application/json":  # which a form on another site cannot send
        raise web.HTTPUnsupportedMediaType(text="Send Content-Type: application/json.")
    try:
        changes = await request.json()
    except (ValueError, LookupError, RecursionError):
        changes = None
    if not isinstance(changes, dict):
        raise web.HTTPBadRequest(text='Send a JSON object, such as {"qp": 28}.')
    for name, value in changes.items():
        _check(name, value)
    camera.steer(replace(camera.controls, **changes))
    return web.json_response(asdict(camera.controls))


def _check(name: str, value: Any) -> None:
    if name == "noise_steering":
        if not isinstance(value, bool):
            raise web.HTTPBadRequest(text=f"{name} must be true or false.")
        return
    if name not in CONTROL_LIMITS:
        names = ", ".join([*CONTROL_LIMITS, "noise_steering"])
        raise web.HTTPBadRequest(text=f"The controls are {names}.")
    if value is None or (name == "bitrate" and type(value) is int and value == 0):
        return
    low, high = CONTROL_LIMITS[name]
    kind, types = ("a whole number", (int,)) if name == "qp" else ("a number", (int, float))
    if type(value) not in types or not low <= value <= high:
        raise web.HTTPBadRequest(text=f"{name} must be null, or {kind} from {low} to {high}.")
