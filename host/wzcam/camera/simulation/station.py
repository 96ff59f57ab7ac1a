"""One camera and its links, in virtual time."""

import math
import random
from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Generic, TypeVar

from wzcam.camera.player import Player, longest_silence_s
from wzcam.modes import link_of
from wzcam.server.receiver import Event, NoPacket, Port
from wzcam.server.session import Session
from wzcam.transport.board import Board, Pixels
from wzcam.transport.link.faulty import Faults, FaultyChannel
from wzcam.transport.link.seal import CameraSeal, HostSeal, Seal
from wzcam.transport.link.sealed_link import SealedEnd
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import DecodedFrame
from wzcam_target import Settings

Source = TypeVar("Source", bound=Pixels)

TOO_POOR = "the simulated link is too poor: the camera cannot hear the host"
_MOST_UNSENT = 64  # frames in a row that an unpaced camera takes in no time
_RADIO_BUFFER = 2048  # bytes that a camera's driver takes before it makes the camera wait
_PATIENCE_S = 120.0  # virtual, and on top of any outages


@dataclass(frozen=True)
class Links:
    """With two, each of a one-way camera's descriptions takes one, and other packets take both."""

    faults: Sequence[Faults] = (Faults(),)  # of each link
    seed: int = 0  # the same seed gives the same run
    key: bytes | None = field(default=None, repr=False)  # seals the packets


@dataclass
class Clock:
    """Virtual time, which several stations may share."""

    now: float = 0.0


class _End:
    """One end of a path, sealed or not. `out` carries what it sends."""

    def __init__(self, out: FaultyChannel, seal: Seal | None, stats: Stats) -> None:
        self.out, self._now = out, 0.0
        self._sealed = seal and SealedEnd(seal, stats, lambda data, _: out.send(data, self._now))

    def send(self, packet: bytes, now: float) -> None:
        self._now = now
        if self._sealed:
            self._sealed.send(packet)
        else:
            self.out.send(packet, now)

    def open(self, packet: bytes, now: float) -> bytes | None:
        """Return what the packet holds for the codec, if anything."""
        self._now = now
        return (self._sealed.open(packet) or None) if self._sealed else packet


class _Path:
    def __init__(
        self, faults: Faults, seed: str, key: bytes | None, at_camera: Stats, at_host: Stats
    ) -> None:
        seals = (None, None) if key is None else (CameraSeal(key), HostSeal(key))
        self.camera = _End(FaultyChannel(faults, f"{seed} up"), seals[0], at_camera)
        self.host = _End(FaultyChannel(faults, f"{seed} down"), seals[1], at_host)


class Station(Port, Generic[Source]):
    """The port of `session`'s loop. The camera behind it plays whenever the loop takes a turn."""

    most_backlog = math.inf  # time stands still while packets are waiting, so none is put off
    real_time = False

    def __init__(
        self,
        frames: Iterable[Source],
        board: Board,
        settings: Settings,
        session: Session,
        links: Links,
        clock: Clock,
        pace: bool = False,
    ) -> None:
        def remember() -> Iterator[Source]:
            for number, source in enumerate(frames):
                self._unmatched.append((number, source))
                yield source

        self._unmatched: deque[tuple[int, Source]] = deque()
        self._clock = clock
        self._is_capped = not settings.mode and links.faults[0].bits_per_second < math.inf
        self._unsent = 0  # frames since the camera's last packet
        self._free_frame_s = 0.0 if pace or settings.mode else settings.rate[1] / settings.rate[0]
        session.host.new_token = partial(random.Random(links.seed).getrandbits, 32)
        self._board, self._session, self._one_way = board, session, bool(settings.mode)
        self._player = Player(remember(), board, settings.rate, self.now, pace or self._one_way)
        self._paths = [
            _Path(own, f"{links.seed}{label}", links.key, self._player.report.stats, session.stats)
            for own, label in zip(links.faults, ("", " second"), strict=False)
        ]
        outages_s = sum(length for own in links.faults for _, length in own.outages)
        self._patience_s = _PATIENCE_S + outages_s + longest_silence_s(settings)

    @property
    def is_over(self) -> bool:
        idle = self._session.idle
        # A one-way camera finishes without waiting for the host.
        drained = not self._one_way or (idle and self._soonest.camera.out.next_arrival == math.inf)
        delivered = self._player.ended and idle and not self._unmatched
        return (self._board.finished and drained) or delivered

    @property
    def wake_at(self) -> float:
        up, down = self._soonest.camera.out, self._paths[0].host.out
        return min(up.next_arrival, down.next_arrival, self._session.wake_at, self._player.wake_at)

    @property
    def is_cut_off(self) -> bool:
        return self.now() - self._player.answered_at > self._patience_s

    def now(self) -> float:
        return self._clock.now

    def send(self, packets: list[bytes], peer: Hashable) -> None:
        paths, now = self._paths, self.now()
        for packet in self._play():
            link = link_of(packet) if len(paths) == 2 else None
            for path in paths if link is None else [paths[link]]:
                path.camera.send(packet, now)
        for packet in packets:
            paths[0].host.send(packet, now)
        self._session.stats.bytes_lost = sum(path.camera.out.bytes_lost for path in paths)
        self._session.stats.packets_lost = sum(path.camera.out.packets_lost for path in paths)

    def wait(self, until: float) -> Event:
        now = self._clock.now = max(self.now(), min(until, self.wake_at))
        first, soonest = self._paths[0], self._soonest
        if (packet := first.host.out.receive(now)) is not None:
            if (packet := first.camera.open(packet, now)) is not None:
                self._player.receive(packet)
        elif (packet := soonest.camera.out.receive(now)) is None:
            return NoPacket.TIME_OUT
        elif (packet := soonest.host.open(packet, now)) is not None:
            return packet, None
        return NoPacket.OTHER_EVENT

    def _play(self) -> list[bytes]:
        """Unpaced frames take no time, so a still scene would never reach its heartbeat."""
        report = self._player.report
        before = report.frames_captured
        room = _RADIO_BUFFER - self._paths[0].camera.out.queued_bytes(self.now())
        packets = self._player.transmit(room if self._is_capped else math.inf)
        self._unsent = 0 if packets else self._unsent + report.frames_captured - before
        if self._unsent > _MOST_UNSENT:
            self._clock.now += self._free_frame_s * (report.frames_captured - before)
        return packets

    def with_sources(self, frames: Iterable[DecodedFrame]) -> Iterator[tuple[Source, DecodedFrame]]:
        """Yield each of the host's frames with its source, unless that was already given."""
        for decoded in frames:
            while self._unmatched and self._unmatched[0][0] <= decoded.number:
                number, source = self._unmatched.popleft()
                if number == decoded.number:
                    yield source, decoded

    @property
    def _soonest(self) -> _Path:
        return min(self._paths, key=lambda path: path.camera.out.next_arrival)
