"""What a hub keeps about cameras that take no replies, and so never repeat a packet."""

from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass, field

from wzcam.modes import Mark
from wzcam.server.hub.messages import Arrival
from wzcam.server.hub.ports import Route

_REORDERED_FRAMES = 3
_MOST_WAITING = 64  # streams
_MOST_BYTES = 1 << 19  # of each; less than a worker's channel holds
_PACKET_BYTES = 64  # added to each packet's length, so that tiny ones are bounded too
_MOST_NAMES = 1024


@dataclass
class Trail:
    """How far a camera's stream has come."""

    stream: Hashable
    newest: int = 0
    ended: bool = False

    def follow(self, mark: Mark) -> None:
        self.newest = mark.number if mark.name is not None else max(self.newest, mark.number)
        self.ended |= mark.ends

    def leads_to(self, mark: Mark) -> bool:
        """Say whether the packet could be the next, and is not a like camera's first."""
        if mark.name is not None:  # which goes ahead of its frame
            return mark.number > self.newest
        return mark.number >= self.newest - _REORDERED_FRAMES


@dataclass
class Waiting:
    """The packets of a stream that has no worker yet."""

    route: Route
    owner: str
    stream: Hashable  # None for side packets, which do not say
    name: str | None = None
    resumes: bool = False  # the hub has served this stream before
    packets: deque[tuple[Arrival, Mark | None]] = field(default_factory=deque)
    size: int = 0


class WaitingRoom:
    """Holds packets until it is known whose they are. Any that it drops count as refused."""

    def __init__(self) -> None:
        self._waiting: dict[Hashable, Waiting] = {}
        self._names: dict[Hashable, str] = {}  # of the streams that have been served

    def named(self) -> list[Waiting]:
        return [each for each in self._waiting.values() if each.name is not None]

    def get(self, route: Route, stream: Hashable) -> Waiting | None:
        return self._waiting.get((route, route.port.owner, stream))

    def first_route(self, route: Route, stream: Hashable) -> Route:
        """A camera may change its port while it waits, and its packets must stay together."""
        alike = (each for each in self.named() if each.route.is_near(route))
        routes = [w.route for w in alike if (w.owner, w.stream) == (route.port.owner, stream)]
        return route if route in routes or not routes else routes[0]

    def hold(self, route: Route, arrival: Arrival, mark: Mark | None) -> Waiting:
        port, stream = route.port, mark and mark.stream
        key = route, port.owner, stream
        waiting = self._waiting.pop(key, None) or Waiting(*key)
        if mark and mark.name is not None:
            if waiting.name is None and _is_past(waiting, mark):
                port.refused += len(waiting.packets)
                waiting = Waiting(*key)
            waiting.name = mark.name
        self._waiting[key] = waiting
        waiting.packets.append((arrival, mark))
        waiting.size += len(arrival[0]) + _PACKET_BYTES
        while waiting.size > _MOST_BYTES:
            waiting.size -= len(waiting.packets.popleft()[0][0]) + _PACKET_BYTES
            port.refused += 1
        if len(self._waiting) > _MOST_WAITING:
            oldest = self._waiting.pop(next(iter(self._waiting)))
            oldest.route.port.refused += len(oldest.packets)
        return waiting

    def release(self, route: Route, stream: Hashable) -> list[tuple[Arrival, Mark | None]]:
        """Return a stream's packets, after any side packets from its address."""
        both = (self._waiting.pop((route, route.port.owner, each), None) for each in (None, stream))
        return [packet for waiting in both if waiting for packet in waiting.packets]

    def name_of(self, stream: Hashable, owner: str) -> str | None:
        return self._names.get((stream, owner))

    def note_served(self, mark: Mark, owner: str) -> None:
        """A name comes only now and then, so remember it for a stream that loses its worker."""
        if mark.ends or mark.name is not None:
            self._names.pop((mark.stream, owner), None)
        if mark.name is not None:
            self._names[mark.stream, owner] = mark.name
            if len(self._names) > _MOST_NAMES:
                del self._names[next(iter(self._names))]


def _is_past(waiting: Waiting, name: Mark) -> bool:
    """Say whether what is held straggled from an earlier run, which had the same stream id."""
    marks = (mark for _, mark in waiting.packets if mark)
    return any(mark.ends or mark.number > name.number + _REORDERED_FRAMES for mark in marks)
