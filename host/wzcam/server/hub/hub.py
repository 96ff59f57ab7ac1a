"""Decides which camera each packet belongs to, and keeps the number of cameras within bounds."""

import asyncio
import os
import time
from collections.abc import Callable, Hashable
from pathlib import Path

from wzcam.modes import is_one_way, name_in
from wzcam.server.hub.live_streams import Greeting, Hellos, RestartLimit, ids_for
from wzcam.server.hub.messages import Arrival, Job
from wzcam.server.hub.pool import Pool
from wzcam.server.hub.ports import SHARED_KEY, Listener, Route, SerialListener, UdpListener
from wzcam.server.hub.settings import PLACEHOLDER, HubSettings, candidate_ids
from wzcam.server.hub.supervisor import Camera
from wzcam.transport.link.seal import is_announcement
from wzcam.transport.live import packets as live
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.control import RefusedCamera
from wzcam.transport.protocol.stats import link_header_bytes

_HANDOVER_S = 2.0  # longer than any pause of a running camera that has announced none
_OVERDUE_S = 1.0  # past the silence that a camera announced, after which it may be replaced
_ASLEEP_S = 4.0  # of silence, after which a newcomer is not kept waiting for a namesake to speak
_OVERLAP_S = 0.2  # of two senders with one name, which shows that they are two cameras
_MOVED_S = 0.5  # of silence on one of a camera's two links, while the other is heard
_RETURN_S = 10.0  # for a camera whose worker failed to call again
_LATE_S = 5.0  # for another camera that is expected, once the last stream has ended
_MOST_THREADS = 4
_CALLERS = 256
_REFUSALS_SHOWN = 16
_SMALLEST_SEGMENT_BYTES = 4096


def _two_links(packet: bytes, port: Listener) -> tuple[Hashable, str] | None:
    """Return what both links of one camera have in common: the stream, and whose key it has."""
    if not is_one_way(packet):
        return None
    from wzcam.modes.one_way.header import two_link_stream

    stream = two_link_stream(packet)
    return None if stream is None else (stream, port.owner)


def _looks_restarted(camera: Camera, newcomer: Greeting) -> bool:
    """A sleeping camera cannot be asked whether a newcomer with its name is itself.

    If this is wrong, the sleeper comes back having lost a stream, and so gets another id.
    """
    if camera.live.greeting is None or newcomer.description.last_stream:
        return False
    old, new = camera.live.greeting.description.info, newcomer.description.info
    alike = (old.width, old.height) == (new.width, new.height)
    return alike and any(newcomer.route.is_near(route) for route in camera.routes)


class Hub:
    def __init__(self, settings: HubSettings, pool: Pool, log: Callable[[str], None]) -> None:
        self.settings = settings
        self.ports: list[Listener] = []
        self.cameras = {
            camera_id: Camera(
                camera_id, camera.controls, log, camera_id if camera.key else SHARED_KEY
            )
            for camera_id, camera in settings.cameras.items()
        }
        self.all_ended = asyncio.Event()  # set whenever the last running stream ends
        self._pool = pool
        self._log = log
        self._tasks: set[asyncio.Task[None]] = set()
        self._callers: dict[Route, float] = {}  # and when each first called
        self._hellos, self._restarts = Hellos(), RestartLimit()
        self._refusals: set[str] = set()
        self._first_id: str | None = None
        self._began = time.time()
        self._closing = False
        self._ports_used: set[Listener] = set()
        self._ending: asyncio.TimerHandle | None = None
        self._switchboard = None
        if settings.multiview:
            from wzcam.server.hub.switchboard import Switchboard

            self._switchboard = Switchboard(lambda name, offer: self.cameras[name].offer(offer))

    def open_ports(self) -> None:
        settings = self.settings
        owners = {SHARED_KEY: settings.defaults, **settings.cameras}
        keys = {owner: camera.key for owner, camera in owners.items() if camera.key}
        for spelling in settings.links:
            common = keys, settings.max_cameras, self._on_packet, self._refuse
            port: Listener
            if spelling.lower().startswith("udp:"):
                port = UdpListener(*common)
                port.open(spelling, settings.insecure)
            else:
                port = SerialListener(*common)
                port.open(spelling, self._log)
            self.ports.append(port)

    async def close(self) -> None:
        """Let every worker finish its files, then free the ports."""
        self._closing = True
        self._pool.give_up()
        for camera in self.cameras.values():
            camera.stop()
        await asyncio.gather(*self._tasks)
        for port in self.ports:
            port.close()

    def _on_packet(self, route: Route, arrival: Arrival) -> None:
        packet = arrival[0]
        try:
            if (stream := live.stream_of(packet)) is not None:
                self._route_by_stream(route, arrival, stream)
            elif live.is_hello(packet):
                if whole := self._hellos.add(route, arrival):
                    self._greet(*whole)
            elif not live.is_from_host(packet):
                self._route_by_address(route, arrival)
            elif camera := self._camera_at(route):
                camera.echo(packet)
        except MalformedPacket as error:
            route.port.refused += 1
            if isinstance(error, RefusedCamera):
                self._refuse(f"refused a camera: {error}")

    def _camera_at(self, route: Route) -> Camera | None:
        return self.cameras.get(route.port.routes.get(route.sender, ""))

    def _cameras_with(self, stream: int, owner: str) -> list[Camera]:
        """Return those that have or had this stream and key. At most one of them is running."""
        return [c for c in self.cameras.values() if stream in c.live and c.owner == owner]

    def _route_by_stream(self, route: Route, arrival: Arrival, stream: int) -> None:
        camera, owner = self._camera_at(route), route.port.owner
        if not (camera and stream in camera.live and camera.owner == owner):
            message = live.read_message(arrival[0])  # so that a damaged one moves no stream
            known = self._cameras_with(stream, owner)
            camera = next((each for each in known if each.running and not each.ending), None)
            if camera is None:
                self._turn_away(route, message, known)
                return
            camera.move_to(route)
        camera.live.note_heard(stream)
        self._ports_used.add(route.port)
        camera.deliver(arrival, route)

    def _turn_away(self, route: Route, message: live.Message, past: list[Camera]) -> None:
        """Have the camera of a stream that no worker knows start again."""
        port, sender = route
        port.refused += 1
        if message.state != live.State.CALL or not self._restarts.allows(route, time.monotonic()):
            return
        # It may only have missed the reply that confirms its end, and then ignores the RESTART.
        for camera in past if message.ended else ():
            if camera.live.last_reply:
                port.send(camera.live.last_reply, sender, port.owner)
        port.send(live.write_restart(message), sender, port.owner)

    def _greet(self, greeting: Greeting, parts: list[Arrival]) -> None:
        route, name = greeting.route, greeting.description.info.name
        if not self._closing and (camera := self._admit(route, name, greeting)):
            camera.live.greeting = greeting
            self._ports_used.add(route.port)
            for part in parts:
                camera.deliver(part, route)

    def _route_by_address(self, route: Route, arrival: Arrival) -> None:
        port, sender = route
        camera = self._camera_at(route)
        name = self._read_name(arrival[0], known=camera is not None)
        same_name = camera and name == camera.name and not camera.live.greeting
        if camera and (camera.owner != port.owner or not (name is None or same_name)):
            if not camera.live.greeting:  # whose stream does not depend on the address
                camera.drop_routes()  # another board is at this address now
            camera = None
        if camera is None and not self._closing:
            camera = self._join(port, sender, arrival[0], name)
        if camera is None and name is not None and not self._closing:
            camera = self._admit(route, name)
        if camera and name is not None:
            stream = _two_links(arrival[0], port)
            if stream != camera.two_links:  # it has restarted, and its other link joins anew
                camera.drop_routes(but=route)
                camera.two_links = stream
        if camera:
            self._ports_used.add(port)
            camera.deliver(arrival, route)
        elif name is None:
            port.refused += 1

    def _read_name(self, packet: bytes, known: bool) -> str | None:
        if not known and is_announcement(packet):
            self._refuse("refused a camera: it has a key, and this host has none")
        try:
            return name_in(packet)
        except RefusedCamera as error:
            self._refuse(f"refused a camera: {error}")
        except MalformedPacket:
            pass  # counted by the sender's worker, or by the port if it has none
        return None

    def _join(
        self, port: Listener, sender: Hashable, packet: bytes, name: str | None
    ) -> Camera | None:
        """Return the running camera whose other link this newcomer is, if there is one."""
        if (stream := _two_links(packet, port)) is None:
            return None
        for camera in self.cameras.values():
            if camera.two_links != stream or name not in (None, camera.name):
                continue
            routes = sorted(camera.routes, key=camera.routes.__getitem__)
            # A link that comes back may have another address, and then takes its old place.
            if len(routes) == 2 and camera.heard_at - camera.routes[routes[0]] >= _MOVED_S:
                camera.drop_routes(but=routes[1])
            if len(camera.routes) == 1:
                port.route(sender, camera.id)
                return camera
        return None

    def _admit(self, route: Route, name: str, greeting: Greeting | None = None) -> Camera | None:
        """Return the camera that a newcomer is, or None if it has to call again."""
        now = time.monotonic()
        first_call = self._callers.setdefault(route, now)
        if len(self._callers) > _CALLERS:
            del self._callers[next(iter(self._callers))]
        camera = self._recognise(route, name, greeting) or self._identify(
            name, route.port.owner, greeting, first_call, now
        )
        if camera is None or now < camera.rest_until or camera.ending:
            return None
        if camera.running and bool(greeting) != bool(camera.live.greeting):
            camera.stop()  # its worker would wait out the old stream before hearing another kind
            return None
        if not camera.running:
            if len(self._tasks) >= self.settings.max_cameras:
                self._refuse_for_room()
                return None
            task = camera.start(self._pool, self._job(camera, route.port), self._switchboard)
            self._tasks.add(task)
            task.add_done_callback(self._on_ended)
        self._callers.pop(route, None)
        camera.name = name
        camera.move_to(route)
        return camera

    def _recognise(self, route: Route, name: str, greeting: Greeting | None) -> Camera | None:
        """Return the camera that this one shows itself to be, by its last stream or its address."""
        lost = greeting.description.last_stream if greeting else 0
        for camera in self.cameras.values():
            if (camera.name, camera.owner) != (name, route.port.owner):
                continue
            repeats = camera.running and greeting is not None and greeting == camera.live.greeting
            if repeats or (lost in camera.live if lost else route in camera.routes):
                return camera
        return None

    def _identify(
        self, name: str, owner: str, greeting: Greeting | None, first_call: float, now: float
    ) -> Camera | None:
        """A camera that restarts comes back from another port, and must get its old place."""
        for camera_id in [owner] if owner != SHARED_KEY else candidate_ids(name):
            if owner == SHARED_KEY and self._has_own_key(camera_id):
                continue  # only its own key can claim this id
            camera = self.cameras.get(camera_id)
            if camera is None:
                return self._add(camera_id)
            silent_s = now - camera.heard_at
            gone = silent_s >= max(_HANDOVER_S, camera.announced_silence_s + _OVERDUE_S)
            if gone or not camera.running or camera.ending:
                return camera
            if silent_s >= _ASLEEP_S:
                if owner != SHARED_KEY or (greeting and _looks_restarted(camera, greeting)):
                    return camera
            elif camera.heard_at < first_call + _OVERLAP_S:
                break
        return None

    def _has_own_key(self, camera_id: str) -> bool:
        return camera_id in self.settings.cameras and bool(self.settings.cameras[camera_id].key)

    def _add(self, camera_id: str) -> Camera | None:
        unlisted = [c for c in self.cameras.values() if c.id not in self.settings.cameras]
        if len(unlisted) >= self.settings.max_cameras:
            gone = [camera for camera in unlisted if not camera.running]
            if not gone:
                self._refuse_for_room()
                return None
            oldest = min(gone, key=lambda camera: (camera.viewers > 0, camera.heard_at))
            del self.cameras[oldest.id]
        self.cameras[camera_id] = Camera(camera_id, self.settings.defaults.controls, self._log)
        return self.cameras[camera_id]

    def _on_ended(self, task: "asyncio.Task[None]") -> None:
        self._tasks.discard(task)
        if self._tasks:
            return
        well = all(camera.ended_well for camera in self.cameras.values())
        expects_more = self.settings.multiview or len(self._ports_used) < len(self.ports)
        wait_s = _LATE_S * expects_more if well else _RETURN_S
        if self._ending:
            self._ending.cancel()
        self._ending = asyncio.get_running_loop().call_later(wait_s, self._note_if_all_ended)

    def _note_if_all_ended(self) -> None:
        if not self._tasks:
            self.all_ended.set()

    def _job(self, camera: Camera, port: Listener) -> Job:
        settings = self.settings
        self._first_id = self._first_id or camera.id
        output = self._file_for(settings.output, camera)
        if settings.output == "-":  # one Y4M holds one stream
            output = "-" if camera.id == self._first_id and not camera.streams else None
        segment_bytes = None
        if settings.archive and settings.archive.keep_bytes:
            # Open segments cannot be deleted, so together they must stay well under the limit.
            share = settings.archive.keep_bytes // (2 * settings.max_cameras)
            segment_bytes = max(share, _SMALLEST_SEGMENT_BYTES)
        # A worker keeps its threads, so half of the cores are left for cameras that come later.
        spare_cores = (os.cpu_count() or 1) // (2 * (len(self._tasks) + 1))
        push = settings.camera(camera.id).push
        taken = {each.stream_ids for each in self.cameras.values() if each.running}
        shares = (ids_for(place, settings.max_cameras) for place in range(settings.max_cameras))
        return Job(
            camera.id,
            camera.controls,
            threads=1 if settings.ray else min(max(spare_cores, 1), _MOST_THREADS),
            output=output,
            output_is_new=not camera.streams and not self._written_since_start(output),
            record=self._file_for(settings.record, camera),
            archive=settings.archive,
            segment_bytes=segment_bytes,
            push=push and push.replace(PLACEHOLDER, camera.id),
            viewing=settings.camera(camera.id).viewing,
            multiview=settings.multiview,
            header_bytes=link_header_bytes(port.name),
            expects_views=any(c.streams for c in self.cameras.values() if c is not camera),
            stream_ids=next(ids for ids in shares if ids not in taken),
        )

    def _written_since_start(self, name: str | None) -> bool:
        """As by a camera that has since been forgotten to make room."""
        return bool(name and os.path.exists(name) and os.path.getmtime(name) >= self._began)

    def _file_for(self, name: str | None, camera: Camera) -> str | None:
        if name is None:
            return None
        path = Path(name.replace(PLACEHOLDER, camera.id)).absolute()
        if PLACEHOLDER not in name and camera.id != self._first_id:
            path = path.with_stem(f"{path.stem}-{camera.id}")
        return str(path)

    def _refuse_for_room(self) -> None:
        most = self.settings.max_cameras
        self._refuse(f"refused a camera: {most} are running, which is the limit (--max-cameras)")

    def _refuse(self, line: str) -> None:
        if line not in self._refusals and len(self._refusals) < _REFUSALS_SHOWN:
            self._refusals.add(line)
            self._log(line)
