"""What a session needs of each kind of camera, and what it gives to all of them."""

import secrets
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.control import RefusedCamera
from wzcam.transport.protocol.stats import UDP_HEADER_BYTES, Stats
from wzcam.transport.protocol.types import Controls, DecodedFrame, DecoderFactory, StreamInfo

SILENCE_S = 10.0
"""How long a camera may go unheard before its stream counts as ended."""

REFUSED = "refused a camera: "
"""The start of each line of the log that says why."""

_LINES_REMEMBERED = 256


@dataclass
class Host:
    """What the followers of one session share."""

    make_decoder: DecoderFactory
    stats: Stats
    silence_s: float
    on_log: Callable[[str], None] | None
    controls: Controls | None
    effort: Any  # the codec's `Effort`, for the frames that are not yet begun
    real_time: bool = False  # its clock goes on while it decodes
    header_bytes: int = UDP_HEADER_BYTES  # that its link adds to a packet, unseen by `stats`
    new_token: Callable[[], int] = field(default=partial(secrets.randbits, 32))  # for a new stream
    busy_s: float = 0.0  # a running total of the time that it did not spend waiting
    streams_ended: int = 0  # by END or by silence
    joins: int = 0  # times that it has started, or started over, with a camera that it replies to
    _said: deque[str] = field(default_factory=partial(deque, maxlen=_LINES_REMEMBERED))

    def reject(self, error: MalformedPacket) -> None:
        """Count a bad packet, and log why its camera is refused if that is worth showing."""
        self.stats.garbage += 1
        if isinstance(error, RefusedCamera):
            self.say_once(f"{REFUSED}{error}")

    def say_once(self, line: str) -> None:
        if line not in self._said:
            self._said.append(line)
            self.stats.recent_log.append(line)
            if self.on_log:
                self.on_log(line)


class FrameSource(Protocol):
    def frames(self) -> Iterator[DecodedFrame]: ...


StreamT = TypeVar("StreamT", bound=FrameSource)


class Follower(ABC, Generic[StreamT]):
    """Serves one camera of its kind at a time, and decides when that has restarted or gone.

    While it is not `idle` it gets every packet, and counts those of other kinds as garbage.
    """

    def __init__(self, host: Host) -> None:
        self.idle = True  # no camera is being served
        self.peer: Hashable = None  # the camera's address, which replies go to
        self._host, self._stats = host, host.stats
        self._stream: StreamT | None = None  # kept through a silence, in case the camera returns
        self._closed: deque[StreamT] = deque()  # which may still have frames to hand over

    @property
    @abstractmethod
    def wake_at(self) -> float:
        """When to call `tick` if no packet comes first."""

    @abstractmethod
    def receive(self, packet: bytes, now: float, sender: Hashable, /) -> None:
        """Take any packet from anyone."""

    @abstractmethod
    def tick(self, now: float) -> None:
        """Act on a time-out, if one is due."""

    @property
    def paused(self) -> bool:
        """Whether its camera fell silent without ending its stream, and so may yet carry on."""
        return self.idle and self._stream is not None

    @property
    def decoding(self) -> bool:
        """Whether frames have come that it has yet to decode."""
        return False

    def finish(self) -> None:
        """No more packets will come, so stop waiting for any."""

    def frames(self) -> Iterator[DecodedFrame]:
        """Yield the frames that are ready. Pictures are made here, while the camera works."""
        while self._closed:
            yield from self._closed[0].frames()
            self._closed.popleft()
        if self._stream:
            yield from self._stream.frames()

    # A kind of camera that takes replies overrides the rest.

    @property
    def info(self) -> StreamInfo | None:
        """That of the camera being served, if it takes replies."""
        return None

    def transmit(self, now: float) -> list[bytes]:
        """Return the packets to send to `peer` now. The session counts them."""
        return []

    def note_progress(self) -> None:
        """Something new and wanted has come from the camera, outside its main stream."""
