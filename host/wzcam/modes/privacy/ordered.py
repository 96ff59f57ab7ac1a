"""With feedback: puts side packets in order, and keeps them until their frames come."""

from abc import ABC, abstractmethod
from collections import deque

from wzcam.modes.privacy import packets
from wzcam.modes.privacy.packets import Flag, Part
from wzcam.transport.protocol.types import DecodedFrame

_DEADLINE_S = 4.0
_MOST_PARTS = 1 << 14  # whose frames have not come


class OrderedSide(ABC):
    """One stream of one camera. A subclass asks again for the packets that are lost."""

    def __init__(self, now: float) -> None:
        self._last: Part | None = None
        self._early: dict[int, bytes] = {}
        self._parts: deque[Part] = deque()
        self._waiting = self._given_up = False
        self._progress_at = now
        self._repairs = 0  # times that it has asked since then

    @property
    @abstractmethod
    def wake_at(self) -> float: ...

    @abstractmethod
    def receive(self, packet: bytes, now: float) -> bool:
        """Return False for a packet that is of no use. Raises `MalformedPacket`."""

    @abstractmethod
    def note_answer(self, packet: bytes, now: float) -> None:
        """Look at a packet of the main stream."""

    @abstractmethod
    def transmit(self, requests: list[bytes], now: float) -> list[bytes]:
        """Return what is to go ahead of the main stream's `requests`."""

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

    def _starts_afresh(self, packet: bytes) -> bool:
        if not packets.stands_alone(packet):
            return False
        part, last = packets.read_part(packet, None), self._last
        is_new = last is None or part.boot_id != last.boot_id or part.count > last.count
        return Flag.FRESH in part.flags and is_new

    def _restart(self, packet: bytes, now: float) -> None:
        self._early.clear()
        self._accept(packets.read_part(packet, None), now)

    def _add(self, packet: bytes, count: int, window: int, now: float) -> bool:
        last = self._last
        if last is None or count in self._early or not 0 < count - last.count <= window:
            return False
        self._early[count] = packet
        while following := self._early.pop(last.count + 1, None):
            last = packets.read_part(following, last)
            self._accept(last, now)
        return True

    def _accept(self, part: Part, now: float) -> None:
        self._last, self._given_up = part, False
        self._parts.append(part)
        if len(self._parts) > _MOST_PARTS:
            self._parts.popleft()
        self._progress_at, self._repairs = now, 0

    def _give_up(self, now: float) -> None:
        """Let frames out with a stale region, and ask the camera to start afresh."""
        if now - self._progress_at >= _DEADLINE_S:
            self._last, self._given_up, self._waiting = None, True, False
            self._early.clear()
