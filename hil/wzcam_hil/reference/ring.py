"""The slices that the host has not confirmed, and the byte stream that their openings make."""

from dataclasses import dataclass

from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.opening import Opening, open_slice
from wzcam_hil.reference.replies import Sizing
from wzcam_hil.reference.slices import Slice


@dataclass
class Entry:
    slice: Slice
    coded_at: int  # by the camera's clock
    opening: Opening | None = None
    sent: int = 0  # bytes of the opening

    @property
    def wholly_sent(self) -> bool:
        return self.opening is not None and self.sent == len(self.opening)


class Ring:
    def __init__(self, size: int) -> None:
        self.size = size
        self.entries: list[Entry] = []  # oldest first
        self.confirmed = 0  # slices
        self.offset = 0  # bytes of the byte stream that were sent
        self._last_starts = 0

    @property
    def free(self) -> int:
        return self.size - sum(entry.slice.size for entry in self.entries)

    @property
    def held_frames(self) -> int:
        return sum(entry.slice.ends_frame for entry in self.entries)

    @property
    def unopened(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.opening is None]

    @property
    def has_unsent(self) -> bool:
        return not all(entry.wholly_sent for entry in self.entries)

    def confirm(self, confirmed: int) -> bool:
        """Drop what the host has verified. Return False if that was never all sent."""
        count = (confirmed - self.confirmed) % 4096
        if count > sum(entry.wholly_sent for entry in self.entries):
            return False
        del self.entries[:count]
        self.confirmed += count
        return True

    def send(self, out: Writer, mtu: int, sizing: Sizing, heard: int) -> None:
        """Fill a packet from the byte stream, opening slices as their turn comes."""
        for entry in self.entries:
            if (room := mtu - len(out) // 8) and not entry.wholly_sent:
                if entry.opening is None:
                    entry.opening = open_slice(entry.slice, sizing, heard, self._last_starts)
                    if entry.opening.has_syndromes:
                        self._last_starts = sizing.starts
                count = min(room, len(entry.opening) - entry.sent)
                out.append(entry.opening.bits.cut(entry.sent, count))
                entry.sent += count
                self.offset += count
