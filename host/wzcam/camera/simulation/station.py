"""One camera, its links and its session, in virtual time."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from wzcam.camera.player import Player
from wzcam.camera.simulation.paths import Path
from wzcam.modes.one_way.header import link_of
from wzcam.server.sessions import HostSession
from wzcam.transport.board import Board, Pixels
from wzcam.transport.link.faulty import Faults
from wzcam.transport.protocol.session import Session
from wzcam.transport.protocol.types import DecodedFrame
from wzcam_target import Settings

Source = TypeVar("Source", bound=Pixels)

TOO_POOR = "the simulated link is too poor: the camera cannot hear the host"
_PATIENCE_S = 120.0  # virtual, and on top of any outages


@dataclass(frozen=True)
class Links:
    faults: Sequence[Faults]  # of one link, or of two for a one-way camera
    seed: int
    key: bytes | None


class Station(Generic[Source]):
    """Drive it in this order: `transmit`, take the `frames`, and `step` at `wake_at`."""

    def __init__(
        self,
        frames: Iterable[Source],
        board: Board,
        settings: Settings,
        session: Session | HostSession,
        links: Links,
        clock: Callable[[], float],
        pace: bool = False,
    ) -> None:
        def remember() -> Iterator[Source]:
            for number, source in enumerate(frames):
                self._unmatched.append((number, source))
                yield source

        self._unmatched: deque[tuple[int, Source]] = deque()
        self._board, self._session, self._one_way = board, session, bool(settings.mode)
        self._player = Player(remember(), board, settings.rate, clock, pace or self._one_way)
        self._paths = [
            Path(own, f"{links.seed}{label}", links.key, self._player.report.stats, session.stats)
            for own, label in zip(links.faults, ("", " second"), strict=False)
        ]
        outages_s = sum(length for own in links.faults for _, length in own.outages)
        self._patience_s = _PATIENCE_S + outages_s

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

    def is_cut_off(self, now: float) -> bool:
        return now - self._player.answered_at > self._patience_s

    def transmit(self, now: float) -> None:
        paths = self._paths
        for packet in self._player.transmit():
            link = link_of(packet) if len(paths) == 2 else None
            for path in paths if link is None else [paths[link]]:
                path.camera.send(packet, now)
        for packet in self._session.transmit(now):
            paths[0].host.send(packet, now)
        self._session.stats.bytes_lost = sum(path.camera.out.bytes_lost for path in paths)

    def frames(self) -> Iterator[tuple[Source | None, DecodedFrame]]:
        """Yield each of the host's frames, with its source unless that was already given."""
        for decoded in self._session.frames():
            matched = None
            while self._unmatched and self._unmatched[0][0] <= decoded.number:
                number, source = self._unmatched.popleft()
                if number == decoded.number:
                    matched = source
            yield matched, decoded

    def step(self, now: float) -> None:
        first, soonest = self._paths[0], self._soonest
        if (packet := first.host.out.receive(now)) is not None:
            if (packet := first.camera.open(packet, now)) is not None:
                self._player.receive(packet)
        elif (packet := soonest.camera.out.receive(now)) is not None:
            if (packet := soonest.host.open(packet, now)) is not None:
                self._session.receive(packet, now)
        else:
            self._session.tick(now)

    @property
    def _soonest(self) -> Path:
        return min(self._paths, key=lambda path: path.camera.out.next_arrival)
