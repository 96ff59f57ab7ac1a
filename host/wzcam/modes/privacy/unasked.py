"""With no feedback: keeps side packets, which come in any order, until their frames do."""

import math

from wzcam.modes.privacy.packets import Flag, Part, read_part
from wzcam.transport.protocol.types import DecodedFrame

_PATIENCE_S = 0.15
_PATIENCE_FRAMES = 3
_MOST_PARTS = 4096


class UnaskedSide:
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
