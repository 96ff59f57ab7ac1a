"""With feedback: gets every side packet, in order, by asking again for those that are lost."""

import math
from collections import deque

from wzcam.modes.privacy import packets
from wzcam.modes.privacy.packets import WINDOW, Flag, Part
from wzcam.transport.protocol.types import DecodedFrame

_FIRST_ROUND_TRIP_S = 0.3
_MARGIN_S = 0.02
_DEADLINE_S, _DEADLINE_REPAIRS = 4.0, 24
_MOST_PARTS = 1 << 14  # whose frames have not come
_UNCONFIRMED = WINDOW // 4


class FeedbackSide:
    """One run of one camera."""

    def __init__(self, steers_qp: bool, now: float) -> None:
        self._steers_qp = steers_qp
        self._qp: int | None = None
        self._last: Part | None = None
        self._early: dict[int, bytes] = {}
        self._parts: deque[Part] = deque()
        self._unconfirmed = 0
        self._status_due = self._waiting = self._given_up = False
        self._progress_at = self._timer_from = now
        self._repairs = 0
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
        """Return False for a packet that is of no use. Raises `MalformedPacket`."""
        last = self._last
        if packets.stands_alone(packet):
            part = packets.read_part(packet, None)
            if Flag.FRESH in part.flags and (
                last is None or part.boot_id != last.boot_id or part.count > last.count
            ):
                self._early.clear()
                self._accept(part, now)
                return True
        if last is None:
            return False
        count = packets.count_of(packet, last.count + 1)
        if count in self._early or not 0 < count - last.count <= WINDOW:
            return False
        self._early[count] = packet
        while following := self._early.pop(last.count + 1, None):
            last = packets.read_part(following, last)
            self._accept(last, now)
        return True

    def note_answer(self, packet: bytes, now: float) -> None:
        """Learn the round trip from the main stream's traffic."""
        if packet and (asked_at := self._asked_at.pop(packet[0], None)) is not None:
            delay_s = now - asked_at
            self._round_trip_s += (delay_s - self._round_trip_s) / (
                2 if delay_s < self._round_trip_s else 8
            )

    def transmit(self, requests: list[bytes], now: float) -> list[bytes]:
        """Return what is to go ahead of the main stream's `requests`."""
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

    def has_all(self, frame: DecodedFrame, now: float) -> bool:
        """Say whether there is nothing more to wait for. If there is, start asking for it."""
        last = self._last
        ended = last is not None and (last.number, Flag.LAST in last.flags) > (frame.number, False)
        self._waiting = not (ended or frame.repeated or self._given_up)
        return not self._waiting

    def take(self, frame: DecodedFrame) -> list[bytes]:
        taken, self._waiting = [], False
        while self._parts and self._parts[0].number <= frame.number:
            taken.append(self._parts.popleft().packet)
        return taken

    def _accept(self, part: Part, now: float) -> None:
        self._last, self._given_up = part, False
        self._parts.append(part)
        if len(self._parts) > _MOST_PARTS:
            self._parts.popleft()
        self._unconfirmed += 1
        self._status_due |= self._unconfirmed >= _UNCONFIRMED or self._repairs > 0
        self._progress_at = self._timer_from = now
        self._repairs = 0

    def _give_up(self, now: float) -> None:
        """Let frames out with a stale region, and ask the camera to start afresh."""
        if now - self._progress_at >= _DEADLINE_S:
            self._last, self._given_up, self._waiting = None, True, False
            self._early.clear()
