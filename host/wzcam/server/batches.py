"""Refines the frames of a camera with a latency, which come in batches, from one another."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from wzcam.codec.effort import Effort
from wzcam.codec.indices.pictures import Picture
from wzcam.codec.lookahead import Lookahead
from wzcam.transport.protocol.follower import Host
from wzcam.transport.protocol.types import DecodedFrame

_POLL_S = 0.005  # how often work in the background is looked at
_MOST_WAITING = 32  # frames behind a batch that is being refined, past which refining is left out


class BatchRefiner:
    """A frame is held only while later ones are already here, and never beyond the latency.

    Such a camera listens only briefly, so in real time the work is done in a thread.
    """

    def __init__(self, host: Host) -> None:
        self._host = host
        self._thread = ThreadPoolExecutor(1, "refiner")
        self._running: Future[list[DecodedFrame]] | None = None
        self._waiting: deque[DecodedFrame] = deque()  # to enter the lookahead
        self._ready: deque[DecodedFrame] = deque()
        self._ahead: Lookahead[DecodedFrame] | None = None
        self._last: DecodedFrame | None = None  # that entered it
        self._due_at = math.inf  # when what it holds has to leave

    def wake_at(self, now: float) -> float:
        # Never at once: a later stage may be holding a frame, and so not yet want more.
        return now + _POLL_S if self._running else max(self._due_at, now + _POLL_S)

    def pass_on(
        self, frames: Iterable[DecodedFrame], now: float, decoding: bool, ended: bool
    ) -> Iterator[DecodedFrame]:
        """Take new frames, and yield those that are ready: all, once the stream has ended."""
        for frame in frames:
            self._waiting.append(frame)
            yield from self._advance(now, True, len(self._waiting) > 2 * _MOST_WAITING)
        yield from self._advance(now, decoding and not ended, ended)

    def _advance(self, now: float, more_to_come: bool, waits: bool) -> Iterator[DecodedFrame]:
        while True:
            if self._running and (waits or self._running.done()):
                self._ready += self._running.result()
                self._running = None
            while self._ready:
                yield self._ready.popleft()
            if self._running or not self._step(now, more_to_come):
                return

    def _step(self, now: float, more_to_come: bool) -> bool:
        """Take in one frame, or start a release. Return False if there is nothing to do."""
        ahead, waiting = self._ahead, self._waiting
        follows = not waiting or (self._last is not None and _same_stream(self._last, waiting[0]))
        goes_on = follows and (more_to_come or bool(waiting)) and now < self._due_at
        if ahead and (ahead.is_full or not goes_on):
            behind = len(waiting) > _MOST_WAITING or self._host.effort is Effort.FAST
            effort = None if behind else self._host.effort
            self._due_at = now + self._latency_s if goes_on else math.inf
            if self._host.real_time:
                self._running = self._thread.submit(ahead.release, effort, goes_on)
            else:
                self._ready += ahead.release(effort, goes_on)
            return True
        if not waiting:
            self._due_at = self._due_at if ahead else math.inf
            return False
        frame = self._last = waiting.popleft()
        if not follows or ahead is None:
            ahead = self._ahead = Lookahead(frame.info)
        if not frame.info.latency_s:
            self._ready.append(frame)
            return True
        self._due_at = min(self._due_at, now + self._latency_s)
        slices = frame.verified if isinstance(frame.verified, tuple) else ()
        ahead.add(frame, Picture.of_slices(slices, ahead.layout.count).rows if slices else None)
        return True

    @property
    def _latency_s(self) -> float:
        return self._last.info.latency_s if self._last else 0.0


def _same_stream(frame: DecodedFrame, other: DecodedFrame) -> bool:
    return frame.run is other.run and frame.info == other.info
