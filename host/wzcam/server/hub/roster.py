"""The cameras that a hub knows, and which of them a caller is."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

from wzcam.server.hub.live_streams import Greeting
from wzcam.server.hub.names import Names
from wzcam.server.hub.ports import SHARED_KEY, Route
from wzcam.server.hub.settings import HubSettings
from wzcam.server.hub.supervisor import Camera
from wzcam.transport.protocol.control import RefusedCamera
from wzcam.transport.protocol.types import StreamInfo

_HANDOVER_S = 2.0  # longer than any pause of a running camera that has announced none
_OVERDUE_S = 1.0  # past the silence that a camera announced, after which it may be replaced
_ASLEEP_S = 4.0  # of silence, after which a newcomer is not kept waiting for a namesake to speak
_OVERLAP_S = 0.2  # of two senders with one name, which shows that they are two cameras
_UNASKED_S = 0.4  # a little under the time after which a board with no requests calls again
_CALLERS = 256


class NoRoom(Exception):
    """Every camera that the hub could forget is running."""


@dataclass(frozen=True)
class Caller:
    """A camera that wants a worker, and what it has shown of itself."""

    route: Route
    name: str
    greeting: Greeting | None = None  # if it leads
    started_as: StreamInfo | None = None  # if it waits to be asked, and has been before
    stream: Hashable = None  # if it takes no replies, and carries on a stream that the hub has had


class Roster:
    def __init__(self, settings: HubSettings, log: Callable[[str], None]) -> None:
        self.cameras = {
            camera_id: Camera(
                camera_id, camera.controls, log, camera_id if camera.key else SHARED_KEY
            )
            for camera_id, camera in settings.cameras.items()
        }
        self._settings, self._log = settings, log
        self._names = Names(settings)
        self._first_calls: dict[Route, float] = {}

    def find(self, caller: Caller, now: float) -> Camera | None:
        """Return None if it is too early to tell. Raises `RefusedCamera` and `NoRoom`."""
        first_call = self._first_calls.setdefault(caller.route, now)
        if len(self._first_calls) > _CALLERS:
            del self._first_calls[next(iter(self._first_calls))]
        return self._recognise(caller) or self._identify(caller, first_call, now)

    def seat(self, caller: Caller, camera: Camera) -> None:
        self._first_calls.pop(caller.route, None)
        if camera.owner == SHARED_KEY:
            self._names.note(caller.name, camera.id)
        elif camera.streams > 1 and camera.name != caller.name:
            camera.say(f"its key is now used by '{caller.name}', and was by '{camera.name}'")
        camera.name = caller.name

    def _recognise(self, caller: Caller) -> Camera | None:
        """Return the camera that this one shows itself to be, by its last stream or its address."""
        route, greeting = caller.route, caller.greeting
        lost = greeting.description.last_stream if greeting else 0
        for camera in self.cameras.values():
            if (camera.name, camera.owner) != (caller.name, route.port.owner):
                continue
            if caller.stream is not None:
                had_it = camera.trail and camera.trail.stream == caller.stream
                if had_it and (camera.ending or not camera.running):
                    return camera
                continue
            repeats = camera.running and greeting is not None and greeting == camera.live.greeting
            if repeats or (lost in camera.live if lost else route in camera.routes):
                return camera
        return None

    def _identify(self, caller: Caller, first_call: float, now: float) -> Camera | None:
        """A camera that restarts comes back from another port, and must get its old place."""
        owner = caller.route.port.owner
        shared = owner == SHARED_KEY
        for camera_id in self._names.ids_for(caller.name, self.cameras) if shared else [owner]:
            if shared and self._has_own_key(camera_id):
                continue  # only its own key can claim this id
            camera = self.cameras.get(camera_id)
            if camera is None:
                return self._add(camera_id)
            if not camera.running or camera.ending or (camera.trail and camera.trail.ended):
                return camera
            if shared and caller.stream is not None:
                continue  # it lost this place while it slept, to what was thus another camera
            silent_s = now - camera.heard_at
            gone = silent_s >= max(_HANDOVER_S, camera.announced_silence_s + _OVERDUE_S)
            if gone or _looks_the_same(camera, caller, silent_s):
                return camera
            if silent_s >= _ASLEEP_S and not shared:
                return camera
            if silent_s < _ASLEEP_S and camera.heard_at < first_call + _OVERLAP_S:
                return None
        raise RefusedCamera(f"'{caller.name}' has the key of {owner}, which is running")

    def _has_own_key(self, camera_id: str) -> bool:
        return camera_id in self._settings.cameras and bool(self._settings.cameras[camera_id].key)

    def _add(self, camera_id: str) -> Camera:
        unlisted = [c for c in self.cameras.values() if c.id not in self._settings.cameras]
        if len(unlisted) >= self._settings.max_cameras:
            gone = [camera for camera in unlisted if not camera.running]
            if not gone:
                raise NoRoom
            oldest = min(gone, key=lambda camera: (camera.viewers > 0, camera.heard_at))
            del self.cameras[oldest.id]
        self.cameras[camera_id] = Camera(camera_id, self._settings.defaults.controls, self._log)
        return self.cameras[camera_id]


def _looks_the_same(camera: Camera, caller: Caller, silent_s: float) -> bool:
    """A sleeping camera cannot be asked whether a newcomer with its name is itself.

    If this is wrong, the sleeper shows as much when it comes back, and so gets another id.
    """
    if not any(caller.route.is_near(route) for route in camera.routes):
        return False
    if camera.live.greeting is None:
        moved = caller.started_as is not None and caller.started_as == camera.info
        return silent_s >= _HANDOVER_S or (
            moved and silent_s >= _UNASKED_S + camera.announced_silence_s
        )
    if silent_s < _ASLEEP_S or not caller.greeting or caller.greeting.description.last_stream:
        return False
    old, new = camera.live.greeting.description.info, caller.greeting.description.info
    return (old.width, old.height) == (new.width, new.height)
