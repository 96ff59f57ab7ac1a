"""What a session needs of a camera's stream, and the part of it that every profile shares."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import Generic

from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.control import Hello
from wzcam.transport.protocol.flight import Asked, Flight, Timing
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.timeline import Timeline
from wzcam.transport.protocol.types import DecodedFrame, StreamInfo

_BAD_ANSWERS = 3  # in a row: more likely our state than the link
_LONGEST_FRAME_WAIT_S = 1.2  # so that a slow camera's absence is still noticed soon


class BaseStream(ABC, Generic[Asked]):
    """One camera, from its HELLO to its END. At most one NEXT is outstanding."""

    def __init__(
        self, info: StreamInfo, stats: Stats, first_number: int | None, frames_a_next: int = 1
    ) -> None:
        self.info = info
        self._timing = Timing(min(float(frames_a_next / info.rate), _LONGEST_FRAME_WAIT_S))
        self.flight: Flight[Asked] = Flight(self._timing, stats)
        self.failures = 0  # frames given up since the last one that was not
        self.timeline = Timeline(info, stats, first_number)
        self._stats = stats
        self._output: deque[Iterator[DecodedFrame]] = deque()
        self._joining = False
        self._bad_answers = 0
        self._captured: int | None = None  # from END
        self._sequence = 0  # of the newest slice that was asked for
        self._awaited = False

    @property
    @abstractmethod
    def holds_slice(self) -> bool:
        """Whether the camera is known to hold a slice that we are decoding."""

    @property
    def awaits_frame(self) -> bool:
        return self._awaited

    @property
    def ended(self) -> bool:
        """Whether END has come, and every slice before it is dealt with."""
        return self._captured is not None and not self.holds_slice

    @property
    def resting(self) -> bool:
        """Whether the next frame is not to be asked for yet. No request is in flight then."""
        return False

    @property
    def has_work(self) -> bool:
        """Whether a slice is waiting for `work`, so that a NEXT could leave before it."""
        return False

    @property
    def wake_at(self) -> float:
        return self.flight.wake_at

    def join(self, hello: Hello) -> None:
        """Start, or start over, from the state that the camera reports."""
        self.stop()
        self._sequence, self._joining, self.failures = hello.sequence, True, 0
        self._captured = None
        self._ask_for_frame(key=True)

    def explains(self, hello: Hello) -> bool:
        """Say whether our camera could have sent `hello` without losing its place."""
        if hello.info != self.info or not (hello.started or self._joining):
            return False
        behind = (self._sequence - hello.sequence) % 8
        return behind == 0 or (behind == 1 and self._may_lag)

    @property
    def _may_lag(self) -> bool:
        """Whether the camera may not have heard of the newest slice."""
        return self._awaited

    def end_rest(self) -> None:
        """Ask for the next frame now."""

    def transmit(self, now: float) -> list[bytes]:
        """Return the packets to send now."""
        return self.flight.transmit(now)

    def receive(self, packet: bytes, now: float) -> bool:
        """Take a SLICE or an ANSWER. Return whether it was awaited, and `work` is then due."""
        pending = self.flight.pending.get(packet[0])
        if pending is None:
            self.flight.answered_again(packet, now)
            return False
        try:
            if pending.request:
                self._take_answer(pending.request, packet, now)
            else:
                self._take_slice(packet, now)
        except MalformedPacket:
            self._bad_answers += 1
            if self._bad_answers >= _BAD_ANSWERS:
                if not pending.request:
                    self._awaited = False  # a SLICE came, however bad, so the camera has moved on
                self.give_up()
            raise
        self._bad_answers = 0
        return True

    def note_wait(self) -> None:
        for pending in self.flight.pending.values():
            pending.told_to_wait |= pending.waits_for_frame

    def note_end(self, captured: int) -> None:
        self._captured, self._awaited = captured, False
        self.flight.forget_next()

    def end(self) -> None:
        """Make up the frames that are missing before END."""
        assert self._captured is not None
        self.stop()
        self._finish_frame()
        self._output.append(self.timeline.end(self._captured))

    def frames(self) -> Iterator[DecodedFrame]:
        self._finish_frame()
        while self._output:
            # Not `yield from`, which would close the iterator if our caller stopped early.
            frame = next(self._output[0], None)
            if frame is None:
                self._output.popleft()
            else:
                yield frame

    def _finish_frame(self) -> None:
        """Make the picture of a frame that is decoded."""

    @abstractmethod
    def work(self) -> None:
        """Run the decoder until it needs the camera, then fill the window."""

    @abstractmethod
    def give_up(self) -> None:
        """Drop the frame in hand and ask for a key frame."""

    @abstractmethod
    def stop(self) -> None:
        """Drop the frame in hand and ask for nothing."""

    @abstractmethod
    def _ask_for_frame(self, key: bool) -> None: ...

    @abstractmethod
    def _take_slice(self, packet: bytes, now: float) -> None: ...

    @abstractmethod
    def _take_answer(self, request: Asked, packet: bytes, now: float) -> None: ...
