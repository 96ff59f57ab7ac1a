"""Decides which camera each packet belongs to, and keeps the number of cameras within bounds."""

import asyncio
import math
import os
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from wzcam.modes import Mark, is_one_way, mark_in
from wzcam.server.hub.live_streams import Greeting, Hellos, RestartLimit, ids_for
from wzcam.server.hub.messages import Arrival, Job
from wzcam.server.hub.pool import Pool
from wzcam.server.hub.ports import SHARED_KEY, Listener, Route, SerialListener, UdpListener
from wzcam.server.hub.roster import Caller, NoRoom, Roster
from wzcam.server.hub.settings import PLACEHOLDER, HubSettings
from wzcam.server.hub.supervisor import Camera
from wzcam.server.hub.unasked_streams import Trail, Waiting, WaitingRoom
from wzcam.transport.link.seal import is_announcement
from wzcam.transport.live import packets as live
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.control import HELLO, RefusedCamera, read_hello
from wzcam.transport.protocol.follower import REFUSED
from wzcam.transport.protocol.stats import link_header_bytes

_MOVED_S = 0.5  # of silence on one of a camera's two links, while the other is heard
_RETURN_S = 10.0  # for a camera whose worker failed to call again
_LATE_S = 5.0  # for another camera that is expected, once the last stream has ended
_MOST_THREADS = 4
_REFUSALS_REMEMBERED = 256
_RETRY_S = 0.1  # between tries to seat a camera that will not call again
_LONGEST_PAUSE_S = 7 * 86400.0
_SMALLEST_SEGMENT_BYTES = 4096


class Hub:
    def __init__(self, settings: HubSettings, pool: Pool, log: Callable[[str], None]) -> None:
        self.settings = settings
        self.ports: list[Listener] = []
        self._roster = Roster(settings, log)
        self.cameras = self._roster.cameras
        self.all_ended = asyncio.Event()  # set whenever the last running stream ends
        self._pool = pool
        self._log = log
        self._tasks: set[asyncio.Task[None]] = set()
        self._hellos, self._restarts = Hellos(), RestartLimit()
        self._waiting = WaitingRoom()
        self._retry: asyncio.TimerHandle | None = None
        self._refusals: deque[str] = deque(maxlen=_REFUSALS_REMEMBERED)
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
            elif is_one_way(packet):
                self._route_unasked(route, arrival)
            elif not live.is_from_host(packet):
                self._route_by_address(route, arrival)
            elif camera := self._camera_at(route):
                camera.echo(packet)
        except RefusedCamera as error:
            self._refuse(route, str(error))
        except MalformedPacket:
            camera = self._camera_at(route)
            if camera and camera.owner == route.port.owner and not camera.live.greeting:
                camera.deliver(arrival, route)  # whose worker counts it
            else:
                route.port.refused += 1

    def _camera_at(self, route: Route) -> Camera | None:
        return self.cameras.get(route.port.routes.get(route.sender, ""))

    def _cameras_with(self, stream: int, owner: str) -> list[Camera]:
        """Return those that have or had this stream and key. At most one of them is running."""
        return [c for c in self.cameras.values() if stream in c.live and c.owner == owner]

    def _route_by_stream(self, route: Route, arrival: Arrival, stream: int) -> None:
        camera, owner = self._camera_at(route), route.port.owner
        if not (camera and stream in camera.live and camera.owner == owner and not camera.ending):
            message = live.read_message(arrival[0])  # so that a damaged one moves no stream
            known = self._cameras_with(stream, owner)
            camera = next((each for each in known if each.running and not each.ending), None)
            if camera is None:
                welcomed = next(
                    (c for c in known if c.live.offered == stream and not c.has_spoken), None
                )
                if welcomed is None:
                    self._turn_away(route, message, known)
                    return
                if not self._revive(welcomed, route):
                    return
                camera = welcomed
            camera.move_to(route)
        camera.live.note_heard(stream)
        self._deliver(camera, arrival, route)

    def _revive(self, camera: Camera, route: Route) -> bool:
        """Its worker was ended when nothing followed its HELLO. Have a new one take that up."""
        old = camera.live
        caller = Caller(route, camera.name)
        if camera.running or not old.greeting or not self._start(camera, caller, old.token):
            return False
        camera.live, old.greeting = old, replace(old.greeting, route=route)
        for part in old.hello:
            camera.deliver(part, route)
        return True

    def _deliver(
        self, camera: Camera, arrival: Arrival, route: Route, greets: bool = False
    ) -> None:
        self._ports_used.add(route.port)
        camera.has_spoken |= not greets
        camera.deliver(arrival, route)

    def _turn_away(self, route: Route, message: live.Message, past: list[Camera]) -> None:
        """Have the camera of a stream that no worker knows start again."""
        port, sender = route
        if message.ended or past:
            port.refused += 1
        else:
            self._refuse(route, "its stream is not known here, so it is told to start again")
        if message.state != live.State.CALL or not self._restarts.allows(route, time.monotonic()):
            return
        # It may only have missed the reply that confirms its end, and then ignores the RESTART.
        for camera in past if message.ended else ():
            if camera.live.last_reply:
                port.send(camera.live.last_reply, sender, port.owner)
        port.send(live.write_restart(message), sender, port.owner)

    def _greet(self, greeting: Greeting, parts: list[Arrival]) -> None:
        route = greeting.route
        if camera := self._admit(Caller(route, greeting.description.info.name, greeting)):
            camera.live.greeting, camera.live.hello = greeting, parts
            for part in parts:
                self._deliver(camera, part, route, greets=True)

    def _route_by_address(self, route: Route, arrival: Arrival) -> None:
        """A camera that waits to be asked names itself only in a HELLO."""
        packet, camera = arrival[0], self._camera_at(route)
        if camera is None and is_announcement(packet):
            raise RefusedCamera("it has a key, and this host has none")
        hello = read_hello(packet) if packet[0] == HELLO else None
        same_name = camera and hello and hello.info.name == camera.name and not camera.live.greeting
        if camera and (camera.owner != route.port.owner or (hello and not same_name)):
            if not camera.live.greeting:  # whose stream does not depend on the address
                camera.drop_routes()  # another board is at this address now
            camera = None
        if hello and (camera is None or camera.trail):
            started_as = hello.info if hello.started else None
            camera = self._admit(Caller(route, hello.info.name, started_as=started_as))
        if camera:
            self._deliver(camera, arrival, route, greets=bool(hello or camera.live.greeting))
        elif hello is None:
            route.port.refused += 1

    def _route_unasked(self, route: Route, arrival: Arrival) -> None:
        """Nothing that such a camera sends comes twice, so what has no worker yet is held."""
        mark, owner = mark_in(arrival[0]), route.port.owner
        here = self._camera_at(route)
        if here and (here.owner != owner or not here.trail or here.ending):
            here = None
        if mark is None:
            if here:
                self._deliver(here, arrival, route, greets=True)
            else:
                self._waiting.hold(route, arrival, None)
            return
        alike = [
            each
            for each in self.cameras.values()
            if each.trail and each.trail.stream == mark.stream and each.owner == owner
            if each.running and not each.ending and mark.name in (None, each.name)
        ]
        if camera := self._carrying_on(alike, route, mark):
            self._pass_on(
                camera, route, [*self._waiting.release(route, mark.stream), (arrival, mark)]
            )
            return
        if mark.name is None:
            route = self._waiting.first_route(route, mark.stream)
        if mark.ends and not self._waiting.get(route, mark.stream):
            route.port.refused += 1
        else:
            waiting = self._waiting.hold(route, arrival, mark)
            known = self._waiting.name_of(mark.stream, owner)
            if len(waiting.packets) == 1:
                waiting.resumes = known is not None and mark.number > 0
            if waiting.name is None and not alike:
                waiting.name = known if known is not None or here is None else here.name
            self._seat(waiting)

    def _carrying_on(self, alike: list[Camera], route: Route, mark: Mark) -> Camera | None:
        """Return the camera that sent this packet, of those whose stream has the same id.

        The id comes from a camera's first picture, so two that play one clip share it.
        """
        waiting = self._waiting.get(route, mark.stream)
        if waiting and waiting.name is not None:
            return None
        starts = mark.name is not None and mark.number == 0 and not mark.two_links
        for camera in sorted(alike, key=lambda each: (route not in each.routes, each.heard_at)):
            assert camera.trail is not None
            routes = sorted(camera.routes, key=camera.routes.__getitem__)
            if route in routes:
                return None if starts and camera.trail.ended else camera
            # A link that comes back may have another address, and then takes its old place.
            joins = mark.two_links and (
                len(routes) < 2 or camera.heard_at - camera.routes[routes[0]] >= _MOVED_S
            )
            if joins or camera.trail.leads_to(mark):
                keeps_other = routes and (mark.two_links or mark.ends)
                camera.move_to(route, beside=routes[-1] if keeps_other else None)
                return camera
        return None

    def _seat(self, waiting: Waiting) -> None:
        route, stream = waiting.route, waiting.stream
        if waiting.name is None:
            return
        caller = Caller(route, waiting.name, stream=stream if waiting.resumes else None)
        if camera := self._admit(caller, counts=False):
            camera.trail = Trail(stream)
            self._pass_on(camera, route, self._waiting.release(route, stream))
        elif not (self._retry or self._closing):
            self._retry = asyncio.get_running_loop().call_later(_RETRY_S, self._seat_all)

    def _seat_all(self) -> None:
        self._retry = None
        for waiting in self._waiting.named():
            waiting.route.port.owner = waiting.owner  # as if its latest packet had just come
            self._seat(waiting)

    def _pass_on(
        self, camera: Camera, route: Route, packets: list[tuple[Arrival, Mark | None]]
    ) -> None:
        assert camera.trail is not None
        for arrival, mark in packets:
            if mark:
                camera.trail.follow(mark)
                self._waiting.note_served(mark, camera.owner)
            self._deliver(camera, arrival, route, greets=mark is None or mark.name is not None)

    def _admit(self, caller: Caller, counts: bool = True) -> Camera | None:
        """Return the camera that a newcomer is, or None if it has to call again."""
        route, now = caller.route, time.monotonic()
        try:
            camera = None if self._closing else self._roster.find(caller, now)
        except RefusedCamera as error:
            self._refuse(route, str(error), counts)
            return None
        except NoRoom:
            unlisted = [c for c in self.cameras.values() if c.id not in self.settings.cameras]
            self._make_room(unlisted, caller, counts)
            return None
        if camera is None or camera.ending:
            return None
        if camera.running:
            # Its worker is about to end, or would wait out the old stream before another kind.
            has_ended = camera.trail and camera.trail.ended
            if has_ended or bool(caller.greeting) != bool(camera.live.greeting):
                camera.stop()
                return None
        elif not self._start(camera, caller, counts=counts):
            return None
        self._roster.seat(caller, camera)
        camera.trail = None
        camera.move_to(route)
        return camera

    def _start(self, camera: Camera, caller: Caller, token: int = 0, counts: bool = True) -> bool:
        if self._closing or time.monotonic() < camera.rest_until:
            return False
        if len(self._tasks) >= self.settings.max_cameras:
            self._make_room(list(self.cameras.values()), caller, counts)
            return False
        job = replace(self._job(camera, caller.route.port), token=token)
        task = camera.start(self._pool, job, self._switchboard)
        self._tasks.add(task)
        task.add_done_callback(self._on_ended)
        return True

    def _make_room(self, cameras: list[Camera], caller: Caller, counts: bool) -> None:
        """End the worker that is needed least, if any can be spared."""
        if any(camera.ending for camera in cameras):
            return
        now = time.monotonic()
        if spare := [c for c in cameras if c.running and c.can_spare_worker(now)]:
            camera = min(spare, key=lambda each: (each.has_spoken, each.heard_at))
            camera.say(f"it is sending nothing, so '{caller.name}' gets its worker")
            camera.stop()
        else:
            most = self.settings.max_cameras
            cause = (
                f"{most} are running, which is the limit (--max-cameras), so '{caller.name}' waits"
            )
            self._refuse(caller.route, cause, counts)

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
        keep_s = settings.archive.keep_s if settings.archive else None  # an open segment stays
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
            pause_s=0.0 if settings.once else min(_LONGEST_PAUSE_S, keep_s or math.inf),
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

    def _refuse(self, route: Route, cause: str, counts: bool = True) -> None:
        """A packet that is held for later does not count."""
        route.port.refused += counts
        line = f"{REFUSED}{cause} (from {route.machine})"
        if line not in self._refusals:
            self._refusals.append(line)
            self._log(line)
