"""Confirms the side packets of a camera that leads, and asks again for those that are lost.

A camera with a latency hears only what comes with a reply. A live one listens for as long as it has
side packets unconfirmed, so it can be told at other times too.
"""

import math
from collections import deque

from wzcam.modes.privacy import packets
from wzcam.modes.privacy.ordered import OrderedSide
from wzcam.modes.privacy.packets import LIVE_WINDOW, SLEEPY_WINDOW, Part
from wzcam.transport.live.packets import LONGEST_REPLY, REPLY
from wzcam.transport.live.stream import LiveStream

_MARGIN_S = 0.05
_DEADLINE_REPAIRS = 12
_UNCONFIRMED = 8  # packets, which is more than gather between the replies to a moving picture
_UNSEEN = 16  # packets past the newest that came, which are asked for in case they were sent
_STATUS_BYTES = 10  # with nothing wanted


class LeadingSide(OrderedSide):
    def __init__(self, stream: LiveStream, now: float) -> None:
        super().__init__(now)
        self._stream, self._timing = stream, stream.turns.timing
        self._live = not stream.info.latency_s
        self._window = LIVE_WINDOW if self._live else SLEEPY_WINDOW
        self._unconfirmed = self._unconfirmed_bytes = 0
        self._heard_at, self._asked_at = now, -math.inf
        self._numbers: deque[int] = deque(maxlen=2)  # of the last frames that had side packets
        self._after_still: set[int] = set()  # counts of packets that say so of the frame before
        # Frames that the encoder passed over, each after the number of the frame before it.
        self._still: deque[tuple[int, int]] = deque(maxlen=SLEEPY_WINDOW)

    @property
    def wake_at(self) -> float:
        if not self._live:
            return math.inf
        pacing = self._timing.pacing(0.0, False)
        shared = pacing.window == 1  # the two ends may not speak at once
        quiet_s = pacing.patience_s if shared else self._timing.linger_s + _MARGIN_S
        at = math.inf
        if self._unconfirmed >= _UNCONFIRMED or self._unconfirmed_bytes >= self._stream.info.mtu:
            at = self._heard_at + quiet_s * shared
        elif self._unconfirmed:
            at = self._heard_at + quiet_s
        if self._waiting or self._early:
            at = min(at, max(self._repair_at, self._heard_at + quiet_s * shared))
        return at

    @property
    def _repair_at(self) -> float:
        backoff = min(1 + self._repairs / 4, 4)
        return self._asked_at + (1.5 * self._timing.round_trip_s + _MARGIN_S) * backoff

    def receive(self, packet: bytes, now: float) -> bool:
        self._heard_at = now
        self._unconfirmed += 1
        self._unconfirmed_bytes += len(packet)
        if self._last is None and not packets.stands_alone(packet):
            return False
        expected = self._last.count + 1 if self._last else 0
        count, packet, after_still = packets.place_in(packet, expected, self._window)
        if self._starts_afresh(packet):
            self._numbers.clear()
            self._after_still.clear()
            self._restart(packet, now)
            return True
        if after_still and 0 <= count - expected < self._window:
            self._after_still.add(count)
        return self._add(packet, count, self._window, now)

    def note_answer(self, packet: bytes, now: float) -> None:
        self._heard_at = now

    def show_still(self) -> None:
        """Have the stream show the frames in which, by the camera's word, only regions changed."""
        timeline = self._stream.timeline
        while self._still and self._still[0][0] < (timeline.next_number or 0):
            self._stream.show_still(self._still.popleft()[1])

    def transmit(self, requests: list[bytes], now: float) -> list[bytes]:
        reply = any(request[0] == REPLY for request in requests)
        if not reply and (requests or now < self.wake_at):
            return []
        wanted: list[int] = []
        # With a latency a reply answers a call, so nothing is on its way.
        overdue = self._waiting or not (self._live and self._last)
        if (overdue or self._early) and (not self._live or now >= self._repair_at):
            self._asked_at, self._repairs = now, self._repairs + self._waiting
            if self._repairs >= _DEADLINE_REPAIRS:
                self._give_up(now)
            wanted = self._missing(_UNSEEN * overdue)
        self._unconfirmed = self._unconfirmed_bytes = 0
        qp = self._stream.turns.plan.steering.qp_changed
        return [packets.leading_status(self._last, wanted, qp, reply)]

    def _missing(self, unseen: int) -> list[int]:
        first = self._last.count + 1 if self._last else 0
        room = 8 * (min(self._stream.info.mtu, LONGEST_REPLY) - _STATUS_BYTES)
        span = min(max(self._early, default=first - 1) + 1 - first + unseen, room)
        return [bit for bit in range(span) if first + bit not in self._early]

    def _accept(self, part: Part, now: float) -> None:
        super()._accept(part, now)
        numbers = self._numbers
        if not numbers or part.number != numbers[-1]:
            if len(numbers) == 2 and part.count in self._after_still:
                self._still.append((numbers[0], numbers[1]))
            numbers.append(part.number)
        self._after_still.discard(part.count)
