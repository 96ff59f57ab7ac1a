"""Collects the packets of one frame."""

from collections.abc import Mapping

from wzcam.modes.layers.erasure import BasePieces
from wzcam.modes.layers.packets import Enhancement, Piece
from wzcam.modes.layers.settings import Part

_MOST_PLACES = 1 << 16


class Gathering:
    def __init__(self, now: float) -> None:
        self.began_at = now
        self.base: BasePieces | None = None
        self.parts: dict[Part, dict[int, Enhancement]] = {part: {} for part in Part}
        self._places = dict.fromkeys(Part, 0)

    def add(self, packet: Piece | Enhancement) -> bool:
        """Return False if the packet adds nothing."""
        if isinstance(packet, Piece):
            self.base = self.base or BasePieces(packet)
            return self.base.add(packet)
        held, places = self.parts[packet.part], self._places[packet.part] + packet.places
        if packet.first_place in held or not packet.places or places > _MOST_PLACES:
            return False
        held[packet.first_place], self._places[packet.part] = packet, places
        return True

    @property
    def has_base(self) -> bool:
        return self.base is not None and self.base.complete

    def covers(self, blocks: Mapping[Part, int]) -> bool:
        return all(self._places[part] >= count for part, count in blocks.items())
