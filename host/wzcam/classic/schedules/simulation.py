"""A line of cameras, each on its own link, and their joint host, in one virtual time."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import tee
from operator import itemgetter

from wzcam.api import DEFAULT_MTU, settings_for
from wzcam.camera import Player
from wzcam.classic.schedules.camera import ScheduledCamera
from wzcam.classic.schedules.host import JointHost
from wzcam.classic.schedules.plan import Plan
from wzcam.classic.settings import ClassicSettings
from wzcam.errors import WzcamError
from wzcam.link.faulty import Faults
from wzcam.link.seal import leave_room
from wzcam.protocol.session import Session
from wzcam.protocol.types import DecodedFrame, Planes
from wzcam.simulation import _PATIENCE_S, _Path
from wzcam.video import VideoFormat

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
    faults, now = faults or Faults(), 0.0
    settings = settings_for(video, mtu=mtu)
    settings = settings if key is None else leave_room(settings)
    host, stations = JointHost(plan, cameras, video), []
    for place, (pattern, copy) in enumerate(
        zip(plan.patterns(cameras), tee(instants, cameras), strict=True)
    ):
        board, frames = ScheduledCamera(settings, classic, pattern), map(itemgetter(place), copy)
        stations.append(_Station(board, frames, video, lambda: now, host.sessions[place]))
        stations[-1].connect(faults, seed + place, key)
    patience_s = _PATIENCE_S + sum(length for _, length in faults.outages)
    while True:
        host.follow(now)
        for place, station in enumerate(stations):
            if not station.is_over:
                station.transmit(now)
            yield from ((place, *pair) for pair in station.frames())
        if not (running := [station for station in stations if not station.is_over]):
            return
        if all(now - station.player.answered_at > patience_s for station in running):
            raise WzcamError("a simulated link is too poor: its camera cannot hear the host")
        soonest = min(running, key=lambda station: station.wake_at)
        now = max(now, soonest.wake_at)
        soonest.step(now)


class _Station:
    """One camera, its link and its session."""

    def __init__(
        self,
        board: ScheduledCamera,
        frames: Iterable[Planes],
        video: VideoFormat,
        clock: Callable[[], float],
        session: Session,
    ) -> None:
        def remember() -> Iterator[bytes]:
            for number, planes in enumerate(frames):
                self._unmatched.append((number, planes))
                yield video.pack(planes)

        self._unmatched: deque[tuple[int, Planes]] = deque()
        self._board, self._session = board, session
        self.player = Player(remember(), board, video.rate.as_integer_ratio(), clock, pace=False)

    def connect(self, faults: Faults, seed: int, key: bytes | None) -> None:
        self._path = _Path(faults, str(seed), key, self.player.report.stats, self._session.stats)

    @property
    def is_over(self) -> bool:
        delivered = self.player.ended and self._session.idle and not self._unmatched
        return self._board.finished or delivered

    @property
    def wake_at(self) -> float:
        arrivals = (end.out.next_arrival for end in (self._path.camera, self._path.host))
        return min(*arrivals, self._session.wake_at, self.player.wake_at)

    def transmit(self, now: float) -> None:
        for packet in self.player.transmit():
            self._path.camera.send(packet, now)
        for packet in self._session.transmit(now):
            self._path.host.send(packet, now)
        self._session.stats.bytes_lost = self._path.camera.out.bytes_lost

    def frames(self) -> Iterator[tuple[Planes, DecodedFrame]]:
        for decoded in self._session.frames():
            while self._unmatched and self._unmatched[0][0] <= decoded.number:
                number, source = self._unmatched.popleft()
                if number == decoded.number:
                    yield source, decoded

    def step(self, now: float) -> None:
        camera, host = self._path.camera, self._path.host
        if (packet := host.out.receive(now)) is not None:
            if (packet := camera.open(packet, now)) is not None:
                self.player.receive(packet)
        elif (packet := camera.out.receive(now)) is not None:
            if (packet := host.open(packet, now)) is not None:
                self._session.receive(packet, now)
        else:
            self._session.tick(now)
