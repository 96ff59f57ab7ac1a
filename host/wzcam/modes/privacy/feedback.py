"""Asks a camera of version 1 again for the side packets that are lost."""

import math

from wzcam.modes.privacy import packets
from wzcam.modes.privacy.ordered import OrderedSide
from wzcam.modes.privacy.packets import WINDOW, Part

_FIRST_ROUND_TRIP_S = 0.3
_MARGIN_S = 0.02
_DEADLINE_REPAIRS = 24
_UNCONFIRMED = WINDOW // 4


class FeedbackSide(OrderedSide):
    def __init__(self, steers_qp: bool, now: float) -> None:
        super().__init__(now)
        self._steers_qp = steers_qp
        self._qp: int | None = None
        self._unconfirmed = 0
        self._status_due = False
        self._timer_from = now
        self._last_next = b""
        self._asked_at: dict[int, float] = {}  # by the first byte of the answer
        self._round_trip_s = _FIRST_ROUND_TRIP_S

    @property
    def wake_at(self) -> float:
        return self._repair_at if self._waiting else math.inf

    @property
    def _repair_at(self) -> float:
        backoff = min(1 + self._repairs / 4, 4)
        return self._timer_from + (1.25 * self._round_trip_s + _MARGIN_S) * backoff

    def receive(self, packet: bytes, now: float) -> bool:
        if self._starts_afresh(packet):
            self._restart(packet, now)
            return True
        if self._last is None:
            return False
        return self._add(packet, packets.count_of(packet, self._last.count + 1), WINDOW, now)

    def note_answer(self, packet: bytes, now: float) -> None:
        """Learn the round trip from the main stream's traffic."""
        if packet and (asked_at := self._asked_at.pop(packet[0], None)) is not None:
            delay_s = now - asked_at
            self._round_trip_s += (delay_s - self._round_trip_s) / (
                2 if delay_s < self._round_trip_s else 8
            )

    def transmit(self, requests: list[bytes], now: float) -> list[bytes]:
        stuck = self._waiting
        for request in requests:
            self._asked_at[request[0] & 0x7F] = now
            if request[0] & 0x8F == 0x80:
                # A camera takes no frame while too much is unconfirmed, and NEXT then repeats.
                stuck |= request == self._last_next
                self._status_due, self._last_next = True, request
                if self._steers_qp and len(request) > 1 and request[1:] != b"\0":
                    self._qp = request[1] >> 1 & 63
        wanted = int(self._given_up and self._status_due)  # the packet that starts afresh
        if stuck and now >= self._repair_at:
            self._timer_from, self._repairs = now, self._repairs + 1
            if self._waiting and self._repairs >= _DEADLINE_REPAIRS:
                self._give_up(now)
            first = self._last.count + 1 if self._last else 0
            wanted = sum(1 << bit for bit in range(WINDOW) if first + bit not in self._early)
        if not (wanted or self._status_due):
            return []
        self._status_due, self._unconfirmed = False, 0
        expected = self._last.count + 1 if self._last else None
        return [packets.status_packet(expected, wanted, self._qp)]

    def _accept(self, part: Part, now: float) -> None:
        self._unconfirmed += 1
        self._status_due |= self._unconfirmed >= _UNCONFIRMED or self._repairs > 0
        self._timer_from = now
        super()._accept(part, now)
