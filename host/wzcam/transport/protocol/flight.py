"""The requests that await an answer, and when to send them again."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from wzcam.transport.protocol.bits import BitWriter
from wzcam.transport.protocol.stats import Stats

_FIRST_S = 0.5  # the time-out before any delay has been measured
_LONGEST_S = 10.0
_CLEAN_MARGIN_S = 0.2  # added to a time-out on a link that has lost nothing
_LOSSY_MARGIN_S = 0.015  # added on a link that is as bad as _LOSSY
_LOSSY = 0.12  # the share of requests that need a retry
_LOSS_GAIN = 1 / 32  # one request's weight in that share
_SLOWEST_BYTE_S = 10 / 9600  # a serial line at 9600 baud
_BACKOFF = 1.5
_BACKOFF_LIMIT_S = 0.5  # short, so that a stream resumes soon after an outage
_HURRIED_MARGIN_S = 0.1  # on the time in which a HELLO may have crossed our request


class Delay:
    """The smoothed mean and deviation of a delay, kept as TCP keeps them."""

    def __init__(self) -> None:
        self._mean: float | None = None
        self._deviation = 0.0

    def add(self, seconds: float) -> None:
        if self._mean is None:
            self._mean, self._deviation = seconds, seconds / 2
        else:
            self._deviation += (abs(seconds - self._mean) - self._deviation) / 4
            self._mean += (seconds - self._mean) / 8

    def bound(self, default: float) -> float:
        return default if self._mean is None else self._mean + 4 * self._deviation


class Timing:
    """Learns one camera's delays, and whether its link loses packets at all.

    A needless request costs a whole answer. So on a link that has lost nothing, a wide margin
    rides out a busy machine; it narrows as losses show that waiting does not help.
    """

    def __init__(self, frame_s: float) -> None:
        self._frame_s = frame_s
        self._answer = Delay()
        self._slice = Delay()  # includes the camera's work on the frame
        self._byte_s = _SLOWEST_BYTE_S
        self._loss = 0.0
        self._recent_s: deque[float] = deque(maxlen=24)

    @property
    def round_trip_s(self) -> float:
        """The link's own delay: the least of the recent ones, or 0 before there are any."""
        return min(self._recent_s, default=0.0)

    def answered(self, seconds: float, size: int, is_slice: bool) -> None:
        """Note the delay of an answer that is known to belong to a request's first copy."""
        (self._slice if is_slice else self._answer).add(seconds)
        self._recent_s.append(seconds)
        self._byte_s = min(self._byte_s, seconds / size)
        self._loss *= 1 - _LOSS_GAIN

    def recovered(self) -> None:
        """Note that a request was answered after a retry."""
        self._loss += (1 - self._loss) * _LOSS_GAIN

    def timeout(self, size: int, is_slice: bool, waits_for_frame: bool, retries: int) -> float:
        """Return how long to wait for an answer of up to `size` bytes."""
        seconds = self._answer.bound(self._slice.bound(_FIRST_S))
        if is_slice:
            seconds = max(seconds + waits_for_frame * self._frame_s, self._slice.bound(0.0))
        seconds += size * self._byte_s
        seconds += max(_CLEAN_MARGIN_S * (1 - self._loss / _LOSSY), _LOSSY_MARGIN_S)
        # Loss here is mostly noise, not congestion, so the first retries do not back off.
        backed_off = seconds * _BACKOFF ** min(max(retries - 2, 0), 16)
        return max(seconds, min(backed_off, _BACKOFF_LIMIT_S))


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
