"""A line of cameras, each on its own link, and their joint host, in one virtual time."""

from collections.abc import Iterable, Iterator
from itertools import tee
from operator import itemgetter

from wzcam.camera.description import DEFAULT_MTU, settings_for
from wzcam.camera.simulation.station import TOO_POOR, Clock, Links, Station
from wzcam.errors import WzcamError
from wzcam.media.video import VideoFormat
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.schedules.encoder import ScheduledCamera
from wzcam.papers.schedules.host import JointHost
from wzcam.papers.schedules.patterns import Plan
from wzcam.server.receiver import Loop
from wzcam.transport.link.faulty import Faults
from wzcam.transport.link.seal import leave_room
from wzcam.transport.protocol.types import DecodedFrame, Planes

MOST_CAMERAS = 16


def simulate_line(
    instants: Iterable[tuple[Planes, ...]],
    cameras: int,
    video: VideoFormat,
    classic: ClassicSettings,
    plan: Plan,
    faults: Faults | None = None,
    *,
    seed: int = 0,
    mtu: int = DEFAULT_MTU,
    key: bytes | None = None,
) -> Iterator[tuple[int, Planes, DecodedFrame]]:
    """Yield a camera's place, one of its frames, and the host's picture of that frame.

    Each of `instants` has a frame for each camera. Camera `n`'s link has the seed `seed + n`.
    """
    if not 0 < cameras <= MOST_CAMERAS:
        raise WzcamError(f"a schedule takes up to {MOST_CAMERAS} cameras, not {cameras}")
    faults, clock = faults or Faults(), Clock()
    settings = settings_for(video, mtu=mtu)
    settings = settings if key is None else leave_room(settings, classic=True)
    host, stations = JointHost(plan, cameras, video), []
    for place, (pattern, copy) in enumerate(
        zip(plan.patterns(cameras), tee(instants, cameras), strict=True)
    ):
        board, links = (
            ScheduledCamera(settings, classic, pattern),
            Links([faults], seed + place, key),
        )
        frames = map(video.pack, map(itemgetter(place), copy))
        stations.append(Station(frames, board, settings, host.sessions[place], links, clock))
    loops = {each: Loop(own, each) for own, each in zip(host.sessions, stations, strict=True)}
    while True:
        host.follow(clock.now)
        for place, (station, loop) in enumerate(loops.items()):
            if not station.is_over:
                loop.transmit()
            for source, decoded in station.with_sources(loop.frames()):
                yield place, video.split(source), decoded
        if not (running := [station for station in stations if not station.is_over]):
            return
        if all(station.is_cut_off for station in running):
            raise WzcamError(TOO_POOR)
        loops[min(running, key=lambda station: station.wake_at)].wait()
