"""What a hub keeps about cameras that lead, whose packets carry a stream's id."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

from wzcam.server.hub.messages import Arrival
from wzcam.server.hub.ports import Route
from wzcam.transport.live.packets import Description, Greetings, welcome_token, welcomed_stream

_CALLERS = 256
_MOST_SHARES = 1 << 13  # far more workers than can run, and each still has several ids
_PART_BYTES = 5  # of a HELLO's start, which say which part it is
_MOST_PARTS = 8
_RESTARTS_EACH = 4  # in a second, to one address
_RESTARTS_IN_ALL = 256


def ids_for(place: int, places: int) -> range:
    """Return the ids that one of so many workers may choose from, so that no two can clash."""
    return range(1 + place, 1 << 16, min(places, _MOST_SHARES))


@dataclass(frozen=True)
class Greeting:
    description: Description
    route: Route


class Hellos:
    """Holds the parts of a HELLO back, since only the whole says whose worker they are for."""

    def __init__(self) -> None:
        self._greetings = Greetings()
        self._held: dict[Hashable, dict[bytes, Arrival]] = {}

    def add(self, route: Route, arrival: Arrival) -> tuple[Greeting, list[Arrival]] | None:
        """Raises `MalformedPacket`."""
        caller, part = (route, route.port.owner), arrival[0][:_PART_BYTES]
        parts = self._held.pop(caller, {})
        description = self._greetings.add(arrival[0], caller)
        parts.pop(part, None)
        parts[part] = arrival
        if description:
            return Greeting(description, route), list(parts.values())
        self._held[caller] = dict(list(parts.items())[-_MOST_PARTS:])
        if len(self._held) > _CALLERS:
            del self._held[next(iter(self._held))]
        return None


class StreamIds:
    """One camera's stream, and the one that its worker has offered in its place."""

    def __init__(self) -> None:
        self.greeting: Greeting | None = None  # the latest, which a WELCOME answers
        self.hello: list[Arrival] = []  # that greeting's packets
        self.current = self.offered = 0
        self.token = 0  # of the stream that was offered
        self.last_reply = b""

    def __contains__(self, stream: int) -> bool:
        return stream != 0 and stream in (self.current, self.offered)

    def note_sent(self, packet: bytes) -> Route | None:
        """Take a worker's packet. Return where it goes, if not to the stream's newest address."""
        if (stream := welcomed_stream(packet)) is None:
            self.last_reply = packet
            return None
        if stream != self.current:
            self.offered, self.token = stream, welcome_token(packet)
        return self.greeting.route if self.greeting else None

    def note_heard(self, stream: int) -> None:
        if stream == self.offered:  # the worker drops its old stream at the same packet
            self.current, self.offered = stream, 0


class RestartLimit:
    """Keeps a flood of calls from becoming a flood of answers."""

    def __init__(self) -> None:
        self._second = 0
        self._sent: Counter[Route] = Counter()

    def allows(self, route: Route, now: float) -> bool:
        if int(now) != self._second:
            self._second, self._sent = int(now), Counter()
        if self._sent[route] >= _RESTARTS_EACH or self._sent.total() >= _RESTARTS_IN_ALL:
            return False
        self._sent[route] += 1
        return True
