"""Decides which camera each packet belongs to, and keeps the number of cameras within bounds."""

import asyncio
import os
import time
from collections.abc import Callable, Hashable
from pathlib import Path

from wzcam.modes import is_one_way, name_in
from wzcam.server.hub.messages import Arrival, Job
from wzcam.server.hub.pool import Pool
from wzcam.server.hub.ports import SHARED_KEY, Port, SerialPort, UdpPort
from wzcam.server.hub.settings import PLACEHOLDER, HubSettings, candidate_ids
from wzcam.server.hub.supervisor import Camera
from wzcam.transport.link.seal import is_announcement
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.control import RefusedCamera
from wzcam.transport.protocol.stats import link_header_bytes

_HANDOVER_S = 2.0  # longer than any pause of a camera that is running
_OVERLAP_S = 0.2  # of two senders with one name, which shows that they are two cameras
_MOVED_S = 0.5  # of silence on one of a camera's two links, while the other is heard
_RETURN_S = 10.0  # for a camera whose worker failed to call again
_LATE_S = 5.0  # for another camera that is expected, once the last stream has ended
_MOST_THREADS = 4
_CALLERS = 256
_REFUSALS_SHOWN = 16
_SMALLEST_SEGMENT_BYTES = 4096


def _two_links(packet: bytes, port: Port) -> tuple[Hashable, str] | None:
    """Return what both links of one camera have in common: the stream, and whose key it has."""
    if not is_one_way(packet):
        return None
    from wzcam.modes.one_way.header import two_link_stream

    stream = two_link_stream(packet)
    return None if stream is None else (stream, port.owner)


class Hub:
    def __init__(self, settings: HubSettings, pool: Pool, log: Callable[[str], None]) -> None:
        self.settings = settings
        self.ports: list[Port] = []
        self.cameras = {
            camera_id: Camera(camera_id, camera.controls, log)
            for camera_id, camera in settings.cameras.items()
        }
        self.all_ended = asyncio.Event()  # set whenever the last running stream ends
        self._pool = pool
        self._log = log
        self._tasks: set[asyncio.Task[None]] = set()
        self._callers: dict[tuple[Port, Hashable], float] = {}  # and when each first called
        self._refusals: set[str] = set()
        self._first_id: str | None = None
        self._began = time.time()
        self._closing = False
        self._ports_used: set[Port] = set()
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
            port: Port
            if spelling.lower().startswith("udp:"):
                port = UdpPort(*common)
                port.open(spelling, settings.insecure)
            else:
                port = SerialPort(*common)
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

    def _on_packet(self, port: Port, sender: Hashable, arrival: Arrival) -> None:
        camera = self.cameras[port.routes[sender]] if sender in port.routes else None
        name = self._read_name(arrival[0], known=camera is not None)
        if camera and (port.key_changed(sender) or name not in (None, camera.name)):
            camera.drop_routes()  # another board is at this address now
            camera = None
        if camera is None and not self._closing:
            camera = self._join(port, sender, arrival[0], name)
        if camera is None and name is not None and not self._closing:
            camera = self._admit(port, sender, name)
        if camera and name is not None:
            stream = _two_links(arrival[0], port)
            if stream != camera.two_links:  # it has restarted, and its other link joins anew
                camera.drop_routes(but=(port, sender))
                camera.two_links = stream
        if camera:
            self._ports_used.add(port)
            camera.deliver(arrival, (port, sender))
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

    def _join(self, port: Port, sender: Hashable, packet: bytes, name: str | None) -> Camera | None:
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

    def _admit(self, port: Port, sender: Hashable, name: str) -> Camera | None:
        """Return the camera that a newcomer is, or None if it has to call again."""
        now = time.monotonic()
        first_call = self._callers.setdefault((port, sender), now)
        if len(self._callers) > _CALLERS:
            del self._callers[next(iter(self._callers))]
        camera = self._identify(name, port.owner, first_call, now)
        if camera is None or now < camera.rest_until or camera.ending:
            return None
        if not camera.running:
            if len(self._tasks) >= self.settings.max_cameras:
                self._refuse_for_room()
                return None
            task = camera.start(self._pool, self._job(camera, port), self._switchboard)
            self._tasks.add(task)
            task.add_done_callback(self._on_ended)
        self._callers.pop((port, sender), None)
        camera.drop_routes()
        camera.name = name
        port.route(sender, camera.id)
        return camera

    def _identify(self, name: str, owner: str, first_call: float, now: float) -> Camera | None:
        """A camera that restarts comes back from another port, and must get its old place."""
        for camera_id in [owner] if owner != SHARED_KEY else candidate_ids(name):
            if owner == SHARED_KEY and self._has_own_key(camera_id):
                continue  # only its own key can claim this id
            camera = self.cameras.get(camera_id)
            if camera is None:
                return self._add(camera_id)
            if not camera.running or camera.ending or now - camera.heard_at >= _HANDOVER_S:
                return camera
            if camera.heard_at < first_call + _OVERLAP_S:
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

    def _job(self, camera: Camera, port: Port) -> Job:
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
