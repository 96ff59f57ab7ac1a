"""How a host with no feedback follows one camera at a time."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from fractions import Fraction
from typing import Generic, Protocol, TypeVar

from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import DecodedFrame

_HANDOVER_S, _HANDOVER_FRAMES = 0.5, 3


class _Stream(Protocol):
    @property
    def identity(self) -> Hashable: ...

    def frames(self) -> Iterator[DecodedFrame]: ...


StreamT = TypeVar("StreamT", bound=_Stream)


class Follower(Generic[StreamT]):
    """The base of such sessions. Drive them as a `Session`, which has the same members.

    They keep the packets of any other stream for a while. If ours falls silent, those are a camera
    that has restarted, and its first frames are not lost.
    """

    def __init__(
        self, stats: Stats, silence_s: float, reject: Callable[[MalformedPacket], None]
    ) -> None:
        self.streams_ended = 0
        self.idle = True
        self._stats, self._silence_s, self._reject = stats, silence_s, reject
        self._stream: StreamT | None = None  # kept through a silence
        self._closed: deque[StreamT] = deque()
        self._heard_at = self._ended_at = -math.inf
        self._ended: Hashable = None

    def frames(self) -> Iterator[DecodedFrame]:
        while self._closed:
            yield from self._closed[0].frames()
            self._closed.popleft()
        if self._stream:
            yield from self._stream.frames()

    def _is_ours(self, identity: Hashable) -> bool:
        return self._stream is not None and identity == self._stream.identity

    def _is_straggler(self, identity: Hashable, now: float) -> bool:
        return identity == self._ended and now - self._ended_at < _HANDOVER_S

    def _is_quiet(self, now: float, rate: Fraction | None) -> bool:
        """Say whether another stream may take over from ours, which has this frame rate."""
        frames_s = float(_HANDOVER_FRAMES / rate) if rate else 0.0
        return self.idle or now - self._heard_at >= min(max(_HANDOVER_S, frames_s), self._silence_s)

    def _close(self, now: float, ended: bool) -> None:
        """Let go of our stream, once it waits for nothing. `ended` is whether it said so."""
        if self._stream:
            self._closed.append(self._stream)
            if ended:
                self._ended, self._ended_at = self._stream.identity, now
                self.streams_ended += 1
        self._stream, self.idle = None, True
