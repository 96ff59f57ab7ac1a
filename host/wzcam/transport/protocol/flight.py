"""The requests that await an answer, and when to send them again."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from wzcam.transport.protocol.bits import BitWriter
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.timing import Timing

_LONGEST_S = 10.0
_HURRIED_MARGIN_S = 0.1


class _HasBody(Protocol):
    body: BitWriter


Asked = TypeVar("Asked", bound=_HasBody)
"""What a stream keeps of an ASK."""


@dataclass(slots=True)
class Pending(Generic[Asked]):
    """A packet that was sent, or is about to be."""

    packet: bytes
    answer_bytes: int
    request: Asked | None = None  # None for a NEXT
    waits_for_frame: bool = False
    retries: int = 0
    first_sent_at: float = math.nan
    spacing_s: float = 0.0  # between its copies, on average
    order: int = 0  # of its last copy, among all the packets sent
    led: bool = False  # nothing was ahead of it, so its delay is the link's own
    told_to_wait: bool = False
    delay_s: float = 0.0


class Flight(Generic[Asked]):
    """One timer, restarted by every answer, so that a queue on a slow link is not taken for loss.

    Requests are filed under the first byte that their answer will have.
    """

    def __init__(self, timing: Timing, stats: Stats) -> None:
        self.pending: dict[int, Pending[Asked]] = {}
        self.wake_at = math.inf
        self._timing = timing
        self._stats = stats
        self._due: list[Pending[Asked]] = []
        self._labels = deque(range(1, 16))
        self._retried: dict[int, Pending[Asked]] = {}
        self._timeout_s = self._busy_at = 0.0
        self._sent = self._answered_order = 0

    @property
    def asks(self) -> int:
        """How many of the requests in flight are ASKs."""
        return sum(pending.request is not None for pending in self.pending.values())

    def add_next(self, packet: bytes, answer_bytes: int, waits_for_frame: bool) -> None:
        self._add(packet[0] & 0x7F, Pending(packet, answer_bytes, None, waits_for_frame))

    def add_ask(self, sequence: int, request: Asked, answer_bytes: int) -> None:
        first = sequence << 4 | self._labels.popleft()
        self._add(first, Pending(bytes([first]) + request.body.to_bytes(), answer_bytes, request))

    def transmit(self, now: float) -> list[bytes]:
        """Return the packets to send, and start the timer if it is not running."""
        due, self._due = self._due, []
        for pending in due:
            self._sent += 1
            pending.order, self._busy_at = self._sent, now
            if pending.retries:
                self._stats.retries += 1
                pending.spacing_s = (now - pending.first_sent_at) / pending.retries
            else:
                pending.first_sent_at = now
        if self.pending and self.wake_at == math.inf:
            timeouts = (
                self._timing.timeout(p.answer_bytes, not p.request, p.waits_for_frame, p.retries)
                for p in self.pending.values()
            )
            self._timeout_s = min(max(timeouts), _LONGEST_S)
            self.wake_at = now + self._timeout_s
        return [pending.packet for pending in due]

    def hurry(self, now: float) -> None:
        """Cut the wait short: the camera is there, and says that it has heard nothing."""
        round_trip_s = self._timing.round_trip_s
        # On a slow link it may have said so before our request reached it, or behind an answer.
        crossing_s = 2 * round_trip_s + _HURRIED_MARGIN_S
        if self.pending and round_trip_s and now > self._busy_at + crossing_s:
            self.wake_at = now

    def expire(self) -> float:
        """Queue what seems lost, and return how long the timer had run."""
        # An answer to a later request proves a loss. Without one the link may just be slow,
        # and a single request is enough to find out.
        lost = [p for p in self.pending.values() if p.order < self._answered_order]
        self._due = lost or [min(self.pending.values(), key=lambda p: p.order)]
        for pending in self._due:
            pending.retries += 1
        self.wake_at = math.inf
        return self._timeout_s

    def answered(self, packet: bytes, now: float) -> None:
        pending = self.pending.pop(packet[0])
        if pending.request:
            self._labels.append(packet[0] & 15)
        if self._due:
            self._due = [other for other in self._due if other is not pending]
        self._answered_order = max(self._answered_order, pending.order)
        self.wake_at = math.inf
        self._busy_at = now
        pending.delay_s = now - pending.first_sent_at
        if pending.told_to_wait:
            return
        if pending.retries:
            self._timing.recovered()
            self._retried[packet[0]] = pending
        else:
            self._learn(pending, len(packet))

    def answered_again(self, packet: bytes, now: float) -> None:
        """Learn from a second answer: the first copy was not lost, so its delay is now known."""
        pending = self._retried.pop(packet[0], None)
        # Answers to two copies come about as far apart as those went. Closer ones are the link's
        # duplicates, and to learn from them would feed the time-out on itself.
        if pending and now - pending.first_sent_at - pending.delay_s > pending.spacing_s / 2:
            self._learn(pending, len(packet))

    def forget_next(self) -> None:
        self.pending = {
            first: pending for first, pending in self.pending.items() if pending.request
        }
        self._due = [pending for pending in self._due if pending.request]
        self.wake_at = math.inf

    def clear(self, keep_next: bool = False) -> None:
        """Forget the requests in flight, or only the asks among them."""
        self._labels += (first & 15 for first in self.pending if first & 15)
        self.pending = {k: p for k, p in self.pending.items() if keep_next and not p.request}
        self._due = [pending for pending in self._due if keep_next and not pending.request]
        self.wake_at = math.inf

    def _add(self, first: int, pending: Pending[Asked]) -> None:
        pending.led = not self.pending
        self._stats.round_trips += pending.led
        self._retried.pop(first, None)
        self.pending[first] = pending
        self._due.append(pending)

    def _learn(self, pending: Pending[Asked], size: int) -> None:
        if pending.led and pending.delay_s <= _LONGEST_S:
            self._timing.answered(pending.delay_s, size, not pending.request)
