"""The privacy stage of a host: it holds each frame until its side packets are in."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import Any

from wzcam.modes import is_one_way_side
from wzcam.modes.privacy.feedback import FeedbackSide
from wzcam.modes.privacy.packets import is_ordered_side
from wzcam.modes.privacy.restorer import Restorer
from wzcam.modes.privacy.unasked import UnaskedSide
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.follower import Follower, Host
from wzcam.transport.protocol.types import DecodedFrame, Run


class PrivacyStage:
    """A `wzcam.modes.Stage`. `decoded` yields the frames that are ready, of any kind of camera."""

    def __init__(
        self,
        host: Host,
        follower: Follower[Any],
        decoded: Callable[[], Iterator[DecodedFrame]],
        key: bytes | None,
    ) -> None:
        self._host, self._follower, self._decoded, self._key = host, follower, decoded, key
        self._feedback: FeedbackSide | None = None
        self._unasked = UnaskedSide()
        self._restorer = Restorer(key, host.say_once)
        if key:
            # Compile it now, for a first frame cannot wait that long.
            from wzcam.modes.privacy import code  # noqa: F401
        self._joins = 0
        self._run: Run | None = None
        self._now = -math.inf
        self._coming: Iterator[DecodedFrame] = iter(())
        self._held: DecodedFrame | None = None
        self._released: deque[DecodedFrame] = deque()

    @property
    def wake_at(self) -> float:
        return min(self._unasked.wake_at, self._feedback.wake_at if self._feedback else math.inf)

    def receive(self, packet: bytes, now: float, sender: Hashable) -> bool:
        follower, stats = self._follower, self._host.stats
        side = self._feedback if follower.info and sender == follower.peer else None
        if not (is_ordered_side(packet) if side else is_one_way_side(packet) and not follower.info):
            if side:
                side.note_answer(packet, now)
            return False
        try:
            useful = side.receive(packet, now) if side else self._unasked.receive(packet)
        except MalformedPacket as error:
            self._host.reject(error)
            useful = False
        stats.packets_received += 1
        stats.bytes_received += len(packet)
        stats.bits.private += 8 * len(packet) * useful
        stats.bits.wasted += 8 * len(packet) * (not useful)
        if side and useful:
            follower.note_progress()
        return True

    def follow(self, follower: Follower[Any], now: float) -> None:
        self._follower, self._now, info = follower, now, follower.info
        if self._joins != self._host.joins and info:
            if self._feedback or self._held:
                self._released += list(self._release(wait=False))
            self._joins = self._host.joins
            self._feedback = FeedbackSide(not info.profile, now) if info.private else None
            self._restorer = Restorer(self._key, self._host.say_once)

    def transmit(self, requests: list[bytes], now: float) -> list[bytes]:
        side = self._feedback if self._follower.info else None
        return side.transmit(requests, now) if side else []

    def frames(self) -> Iterator[DecodedFrame]:
        while self._released:
            yield self._released.popleft()
        yield from self._release(wait=not self._follower.idle)

    def _release(self, wait: bool) -> Iterator[DecodedFrame]:
        # One at a time, so that the totals in `stats` are those of the frame just given.
        while frame := self._held or self._next():
            side = self._feedback if frame.info.private and self._feedback else self._unasked
            if wait and not side.has_all(frame, self._now):
                self._held = frame
                return
            self._held = None
            yield self._finish(frame, tuple(side.take(frame)))

    def _next(self) -> DecodedFrame | None:
        if (frame := next(self._coming, None)) is None:
            self._coming = self._decoded()
            frame = next(self._coming, None)
        if frame and not frame.info.private and frame.run is not self._run:
            self._run = frame.run
            self._unasked.start_stream()
            self._restorer = Restorer(self._key, self._host.say_once)
        return frame

    def _finish(self, frame: DecodedFrame, packets: tuple[bytes, ...]) -> DecodedFrame:
        self._restorer.take(packets)
        planes, hidden, stale_share = self._restorer.show(frame.planes, frame.number)
        if planes is frame.planes and not packets:
            if not frame.info.private:
                return frame
            hidden, stale_share = True, float(self._key is not None)  # nobody knows where
        frame = replace(frame, planes=planes, hidden=hidden, side_packets=packets)
        if not stale_share or frame.repeated:
            return frame
        frame.stats.partly_concealed_frames += not frame.concealed
        share = min(frame.concealed_share + stale_share, 1.0)
        return replace(frame, concealed=True, concealed_share=share)
