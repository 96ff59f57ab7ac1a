"""The privacy stage of a host: it holds each frame until its side packets are in."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import Any

from wzcam.modes import is_one_way_side
from wzcam.modes.privacy.feedback import FeedbackSide
from wzcam.modes.privacy.leading import LeadingSide
from wzcam.modes.privacy.ordered import OrderedSide
from wzcam.modes.privacy.packets import STATUS, Flag, Part, is_ordered_side, read_part
from wzcam.modes.privacy.restorer import Restorer
from wzcam.transport.live.follower import LiveFollower
from wzcam.transport.live.packets import is_hello, stream_of
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.follower import Follower, Host
from wzcam.transport.protocol.types import DecodedFrame, Run

_PATIENCE_S = 0.15
_PATIENCE_FRAMES = 3
_MOST_PARTS = 4096
_MOST_STRAYS = 256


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
        self._feedback: OrderedSide | None = None
        # Side packets do not name their stream. Those from a new address, or after a HELLO, wait
        # here until a packet of the main stream shows whose they are.
        self._strays: deque[tuple[bytes, Hashable]] = deque(maxlen=_MOST_STRAYS)
        self._greeted = False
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
        side = self._feedback if self._follower.info else None
        return min(self._unasked.wake_at, side.wake_at if side else math.inf)

    def receive(self, packet: bytes, now: float, sender: Hashable) -> bool:
        follower, stats = self._follower, self._host.stats
        leads = isinstance(follower, LiveFollower)
        address = follower.address if isinstance(follower, LiveFollower) else follower.peer
        side = self._feedback if follower.info and sender == address else None
        if leads and packet.startswith(STATUS):
            return True  # our own, on a line that echoes
        if is_ordered_side(packet) and (side or leads):
            if side and not (leads and self._greeted):
                self._take(side, packet, now)
            else:
                self._strays.append((packet, sender))
                stats.bits.wasted += 8 * len(packet)
        elif is_one_way_side(packet) and not follower.info:
            self._take(None, packet, now)
        else:
            if stream_of(packet) is not None:
                self._greeted = False
            elif is_hello(packet) and follower.info and sender == address:
                self._greeted = True
            if side:
                side.note_answer(packet, now)
            return False
        stats.packets_received += 1
        stats.bytes_received += len(packet)
        return True

    def follow(self, follower: Follower[Any], now: float) -> None:
        self._follower, self._now, info = follower, now, follower.info
        live = follower if isinstance(follower, LiveFollower) else None
        if self._joins != self._host.joins and info:
            if self._feedback or self._held:
                self._released += list(self._release(wait=False))
            self._joins, self._feedback = self._host.joins, None
            if info.private and live and live.stream:
                self._feedback = LeadingSide(live.stream, now)
            elif info.private:
                self._feedback = FeedbackSide(not info.profile, now)
            self._restorer = Restorer(self._key, self._host.say_once)
        if live and info and isinstance(side := self._feedback, LeadingSide):
            if self._strays and not self._greeted:
                self._take_strays(side, live.address, now)
            side.show_still()

    def transmit(self, requests: list[bytes], now: float) -> list[bytes]:
        follower, side = self._follower, self._feedback
        aside = isinstance(follower, LiveFollower) and follower.peer != follower.address
        return side.transmit(requests, now) if side and follower.info and not aside else []

    def _take(self, side: OrderedSide | None, packet: bytes, now: float) -> None:
        try:
            useful = side.receive(packet, now) if side else self._unasked.receive(packet)
        except MalformedPacket as error:
            self._host.reject(error)
            useful = False
        bits = self._host.stats.bits
        bits.private += 8 * len(packet) * useful
        bits.wasted += 8 * len(packet) * (not useful)
        if side and useful:
            self._follower.note_progress()

    def _take_strays(self, side: LeadingSide, address: Hashable, now: float) -> None:
        for _ in range(len(self._strays)):
            packet, sender = stray = self._strays.popleft()
            if sender == address:
                self._host.stats.bits.wasted -= 8 * len(packet)
                self._take(side, packet, now)
            else:
                self._strays.append(stray)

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


class UnaskedSide:
    """With no feedback: keeps side packets, which come in any order, until their frames do."""

    def __init__(self) -> None:
        self.wake_at = math.inf
        self._parts: dict[tuple[bytes, int], Part] = {}  # by boot id and count, as they came
        self._last: Part | None = None  # that was taken
        self._heard = False  # since the last wait that came to nothing

    def receive(self, packet: bytes) -> bool:
        """Return False for a packet that is late or a repeat. Raises `MalformedPacket`."""
        part, last = read_part(packet, None), self._last
        late = last is not None and part.boot_id == last.boot_id and part.count <= last.count
        if late or (part.boot_id, part.count) in self._parts:
            return False
        self._parts[part.boot_id, part.count], self._heard = part, True
        if len(self._parts) > _MOST_PARTS:
            del self._parts[next(iter(self._parts))]
        return True

    def start_stream(self) -> None:
        """The frames that follow are of another camera, or another run of it."""
        if last := self._last:
            self._parts = {key: p for key, p in self._parts.items() if p.boot_id != last.boot_id}
        self._last = None

    def has_all(self, frame: DecodedFrame, now: float) -> bool:
        if frame.repeated or not self._heard:
            return True
        ours = self._ours(frame)
        own = [part for part in ours if part.number == frame.number]
        unbroken = bool(own) and own[-1].count - own[0].count == len(own) - 1
        if unbroken and own[0].first == 0 and Flag.LAST in own[-1].flags:
            return True
        if ours and ours[-1].number >= frame.number + _PATIENCE_FRAMES:
            return True
        self.wake_at = min(self.wake_at, now + _PATIENCE_S)
        self._heard = now < self.wake_at
        return not self._heard

    def take(self, frame: DecodedFrame) -> list[bytes]:
        taken = [part for part in self._ours(frame) if part.number <= frame.number]
        for part in taken:
            self._last = self._parts.pop((part.boot_id, part.count))
        self.wake_at = math.inf
        return [part.packet for part in taken]

    def _ours(self, frame: DecodedFrame) -> list[Part]:
        """Return the waiting packets of the frame's camera, in order."""
        parts = self._parts.values()
        known = self._last or next((p for p in reversed(parts) if p.number == frame.number), None)
        ours = (part for part in parts if known and part.boot_id == known.boot_id)
        return sorted(ours, key=lambda part: part.count)
