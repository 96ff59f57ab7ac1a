"""Chooses a frame's private blocks, and makes its side packets."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from wzcam_hil.reference.planes import Place, Samples, block_order, cut_blocks, read_planes
from wzcam_hil.reference.privacy_code import BlockCoder, Slot
from wzcam_hil.reference.privacy_packets import (
    ALONE,
    KEY,
    LAST,
    REGIONS,
    TRAILER_BYTES,
    Frame,
    Packets,
)
from wzcam_hil.reference.signature import signatures
from wzcam_hil.reference.transform import quantise
from wzcam_target import Mode, Settings


class Choice(NamedTuple):
    place: Place
    changed: bool
    qp: int
    indices: list[int] | None


class SideCoder:
    def __init__(
        self, settings: Settings, packets: Packets, history: int, detail_gain: int
    ) -> None:
        self._detail_gain = detail_gain
        self._settings, self._packets, self._window = settings, packets, 2**history
        self._ages: dict[Place, int] = {}
        self._signatures: dict[Place, Samples] = {}
        self._slots: defaultdict[tuple[int, int, int], Slot] = defaultdict(Slot)
        self._coder = BlockCoder()

    def code(
        self, pixels: bytes, frame: Frame, flags: int, usual: bool, count: int
    ) -> list[bytes] | None:
        """Return None if a block does not fit a one-way packet."""
        choices = self._choose(pixels, frame, bool(flags & KEY))
        if self._settings.mode == Mode.ONE_WAY:
            return self._pack_apart(choices, frame, flags | ALONE | REGIONS, count)
        if flags & KEY:
            self._coder = BlockCoder()
            self._slots.clear()
        self._coder.start()
        for at, choice in enumerate(choices):
            plane, row, column = choice.place
            slot = self._slots[plane, row % self._window, column % self._window]
            above = self._slots[plane, (row - 1) % self._window, column % self._window]
            self._put(choice, slot, above if row else Slot(), flags, count, at)
        rest, made = self._coder.finish(), list[bytes]()
        while rest or not made:
            room = self._room(frame, flags)
            body, rest = rest[:room], rest[room:]
            header = self._packets.header(frame, flags | LAST * (not rest), count)
            if not rest and (made or (usual and not flags)):
                header = bytes([0xC0 | count % 32])
            made.append(self._packets.protect(header, body, count))
            flags, count = flags & KEY, count + 1
        return made

    def _pack_apart(
        self, choices: list[Choice], frame: Frame, flags: int, count: int
    ) -> list[bytes] | None:
        made, first = list[bytes](), 0
        while first < len(choices) or not made:
            self._coder, end, body = BlockCoder(), first, b""
            for choice in choices[first:]:
                self._put(choice, Slot(), Slot(), flags, count, end)
                if len(self._coder.finish()) > self._room(frame, flags):
                    break
                end, body = end + 1, self._coder.finish()
            if end == first < len(choices):
                return None
            own = flags | LAST * (end == len(choices))
            header = self._packets.header(frame, own, count, first, end)
            made.append(self._packets.protect(header, body, count))
            flags, count, first = flags & KEY | ALONE | REGIONS, count + 1, end
        return made

    def _room(self, frame: Frame, flags: int) -> int:
        return self._settings.mtu - len(self._packets.header(frame, flags, 0)) - TRAILER_BYTES

    def _put(
        self, choice: Choice, slot: Slot, above: Slot, flags: int, count: int, at: int
    ) -> None:
        q = choice.indices and self._packets.scramble(choice.indices, count, at)
        self._coder.block(slot, above, bool(flags & KEY), choice.changed, choice.qp, q)

    def _choose(self, pixels: bytes, frame: Frame, key: bool) -> list[Choice]:
        settings = self._settings
        places = [place for place in sorted(block_order(settings)) if self._inside(place, frame)]
        ages = {place: self._ages[place] for place in places if place in self._ages}
        unit = (102, 128, 161)[frame.qp % 3] * 2 ** (frame.qp // 3)
        near_share, far_share = (3, 4) if self._detail_gain else (1, 3)
        finer = 7 if key and settings.mode != Mode.ONE_WAY else 4
        blocks, choices = cut_blocks(read_planes(settings, pixels), places), list[Choice]()
        for place, block in zip(places, blocks, strict=True):
            plane, row, column = place
            now = signatures(block, self._detail_gain)
            distance = np.sum((now - self._signatures.get(place, now)) ** 2)
            around = place, Place(plane, row, column - 1), Place(plane, row - 1, column)
            near = any(ages.get(other) == 0 for other in around)
            moved = bool(distance > unit * (near_share if near else far_share) // 16384 + 1)
            changed = not key and (moved or place not in ages)
            ages[place] = 255 if key else 0 if changed else ages[place] + 1
            qp, indices = frame.qp if changed else max(frame.qp - finer, 0), None
            if key or changed or ages[place] == 4:
                self._signatures[place], indices = now, quantise(block, qp).tolist()
            choices.append(Choice(place, changed, qp, indices))
        self._ages = ages
        return choices

    def _inside(self, place: Place, frame: Frame) -> bool:
        blocks = 2 if self._settings.colour and not place.plane else 1
        x, y = place.column // blocks, place.row // blocks
        return any(box[0] <= x < box[2] and box[1] <= y < box[3] for box in frame.boxes)
