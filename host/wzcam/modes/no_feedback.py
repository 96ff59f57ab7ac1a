"""What one way and layers share: which camera is followed, and how a frame's packets gather."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from wzcam.transport.protocol.follower import Follower, FrameSource, Host

# Another stream takes over once ours has been quiet for this long, and for this many frames.
_HANDOVER_S, _HANDOVER_FRAMES = 0.5, 3
_SILENT_FRAMES = 2  # whose time is added to the host's patience, for a slow camera's sake
_EARLY_FRAMES, _EARLY_S = 16, 4.0


def first_owed(number: int, rate: Fraction | None) -> int:
    """Return the frame that a stream starts with, if `number` is the first that is heard.

    Just after a camera's start the frames before it were lost. Later, the host was not there yet.
    """
    early = number < _EARLY_FRAMES and (rate is None or number < _EARLY_S * rate)
    return 0 if early else number


class _Packet(Protocol):
    @property
    def identity(self) -> Hashable: ...

    @property
    def number(self) -> int: ...


PacketT = TypeVar("PacketT", bound=_Packet)


class FrameAssembly(Generic[PacketT]):
    """One frame's packets. Each covers a run of places in one lane: a link's, or a layer's."""

    def __init__(self) -> None:
        self.lanes: dict[int, list[PacketT]] = defaultdict(list)
        self._masks: dict[int, int] = defaultdict(int)  # a bit for each place that has come

    def place(self, packet: PacketT, lane: int, first: int, count: int) -> bool:
        """Return False if some of these places have come already."""
        run = (1 << count) - 1 << first
        if self._masks[lane] & run:
            return False
        self._masks[lane] |= run
        self.lanes[lane].append(packet)
        return True

    def places_in(self, lane: int) -> int:
        return self._masks[lane].bit_count()


class UnaskedStream(FrameSource, Protocol):
    """One run of one camera."""

    ended: bool

    @property
    def identity(self) -> Hashable: ...

    @property
    def rate(self) -> Fraction | None: ...

    @property
    def ending(self) -> bool:
        """Whether END has settled its fate, so that it need not fall silent first."""

    @property
    def wake_at(self) -> float: ...

    def receive(self, packet: Any, now: float) -> bool:
        """Return False for a packet that is late or a repeat."""

    def tick(self, now: float) -> None: ...

    def flush(self) -> None:
        """Stop waiting for the frames that have begun."""

    def end(self) -> None:
        """Stop waiting for good."""


@dataclass
class Arrival(Generic[PacketT]):
    packet: PacketT
    sender: Hashable
    uncounted_bytes: int = 0


class UnaskedFollower(Follower[UnaskedStream], Generic[PacketT]):
    """Follows a camera that is never replied to.

    It keeps the packets of any other stream for a while. If ours falls silent, those are a camera
    that has restarted, and its first frames are not lost.
    """

    _END: ClassVar[type]  # of packet
    _MOST_KEPT: ClassVar[int]  # packets

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._heard_at = self._ended_at = -math.inf
        self._ended: Hashable = None  # the identity of the last stream that said so
        self._kept: list[Arrival[PacketT]] = []

    @abstractmethod
    def _open(self, first: PacketT) -> UnaskedStream: ...

    @abstractmethod
    def _restart(self, latest: PacketT) -> list[Arrival[PacketT]]:
        """The kept packets look like our stream's. Return any that show it to have started over."""

    def _count(self, arrival: Arrival[PacketT], useful: bool) -> None:
        """Count a packet whose fate is now known, unless that was done as it came."""

    @property
    def wake_at(self) -> float:
        if self.idle or not self._stream:
            return math.inf
        handover_at = self._quiet_at if self._has_rival else math.inf
        return min(self._stream.wake_at, self._silent_at(self._stream), handover_at)

    def finish(self) -> None:
        if self._has_rival and not self.idle:
            self._hand_over(self._kept, self._heard_at)
        self._close(self._heard_at)

    def tick(self, now: float) -> None:
        if now < self.wake_at or not (stream := self._stream):
            return
        if self._has_rival and now >= self._quiet_at:
            self._hand_over(self._kept, now)  # it may have gone back to sleep already
            return
        stream.tick(now)
        if now >= self._silent_at(stream):
            stream.flush()
            self.idle = True
            self._host.streams_ended += not stream.ended
        if stream.ended:
            self._close(now)

    def _silent_at(self, stream: UnaskedStream) -> float:
        between_s = float(_SILENT_FRAMES / stream.rate) if stream.rate else 0.0
        return math.inf if stream.ending else self._heard_at + self._host.silence_s + between_s

    def _route(self, arrival: Arrival[PacketT], now: float) -> bool:
        """Return whether the packet went to a stream."""
        packet, stream = arrival.packet, self._stream
        ours = stream is not None and packet.identity == stream.identity
        if ours and self._take(arrival, now):
            self._kept.clear()
            return True
        straggles = packet.identity == self._ended and now - self._ended_at < _HANDOVER_S
        if straggles or (self.idle and isinstance(packet, self._END)):
            self._count(arrival, useful=False)
            return False
        if ours:
            self._count(arrival, useful=False)
        elif stream and stream.ending:
            self._close(now)
        else:
            self._stats.garbage += not self.idle
        third = bool(self._kept) and self._kept[0].packet.identity != packet.identity
        would_lose = not ours and (third or len(self._kept) == self._MOST_KEPT)
        if would_lose and self._has_rival and self._seems_restarted(now):
            self._hand_over(self._kept, now)
            return self._route(arrival, now)
        if third:
            self._kept.clear()
        if len(self._kept) < self._MOST_KEPT:
            self._kept.append(arrival)
        first = self._restart(packet) if ours else self._kept
        if not (first and (self.idle or now >= self._quiet_at)):
            return False
        self._hand_over(first, now)
        return True

    def _hand_over(self, first: list[Arrival[PacketT]], now: float) -> None:
        self._close(now)
        self._stream, self._kept = self._open(first[0].packet), []
        for one in first:
            self._take(one, now)

    def _take(self, arrival: Arrival[PacketT], now: float) -> bool:
        if not (self._stream and self._stream.receive(arrival.packet, now)):
            return False
        self._count(arrival, useful=True)
        self._heard_at, self.peer, self.idle = now, arrival.sender, False
        if self._stream.ended:
            self._close(now)
        return True

    @property
    def _has_rival(self) -> bool:
        """Whether another stream has begun since ours was last heard."""
        first = self._kept[0].packet if self._kept else None
        if first is None or self._stream is None or isinstance(first, self._END):
            return False
        return first.identity != self._stream.identity

    def _seems_restarted(self, now: float) -> bool:
        """Say whether the kept packets are likely our camera's, though it is not yet overdue."""
        return self._kept[0].sender == self.peer and now - self._heard_at >= _HANDOVER_S

    @property
    def _quiet_at(self) -> float:
        """When another stream may take over from ours."""
        rate = self._stream.rate if self._stream else None
        quiet_s = max(_HANDOVER_S, float(_HANDOVER_FRAMES / rate) if rate else 0.0)
        return self._heard_at + min(quiet_s, self._host.silence_s)

    def _close(self, now: float) -> None:
        if stream := self._stream:
            if stream.ending:
                self._ended, self._ended_at = stream.identity, now
                self._host.streams_ended += 1
            stream.end()
            self._closed.append(stream)
        self._stream, self.idle = None, True
