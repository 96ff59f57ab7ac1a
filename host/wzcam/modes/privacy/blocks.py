"""Where a frame's private blocks lie, and what is known of each."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.indices import range_code
from wzcam.codec.indices.range_code import Integers, Rows
from wzcam.modes import is_one_way_side
from wzcam.modes.privacy.packets import Flag, Geometry, Part
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.layout import BANDS, BlockLayout

_layout = lru_cache(maxsize=2)(BlockLayout)


class Places(NamedTuple):
    blocks: NDArray[np.int32]
    slots: NDArray[np.int64]  # the block's own, and the upper block's or -1


@lru_cache(maxsize=4)
def places_of(geometry: Geometry) -> Places:
    blocks, slots, window = [], [], 1 << geometry.history
    for plane, grid in enumerate(_layout(*geometry.size).grids):
        inside, scale = np.zeros(grid.shape, bool), 2 if geometry.colour and not plane else 1
        for left, top, right, bottom in geometry.boxes:
            inside[scale * top : scale * bottom, scale * left : scale * right] = True
        row, column = np.nonzero(inside)
        own = grid[row % window, column % window]
        above = np.where(row > 0, grid[np.maximum(row - 1, 0) % window, column % window], -1)
        blocks.append(grid[inside])
        slots.append(np.stack([own, above], 1))
    return Places(np.concatenate(blocks), np.concatenate(slots).astype(np.int64))


class PrivateBlocks:
    """Those of one boot of a camera. Arrays are by block number."""

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self.layout = _layout(*geometry.size)
        self.unpainted = np.zeros((self.layout.count, range_code.ROW), np.int16)
        self.held = np.zeros(self.layout.count, bool)
        self.sound = self.held.copy()  # no packet that may have changed it is missing
        self.spoken_for = self.held.copy()  # by a packet of the latest frame
        self.last: Part | None = None
        self._state: Integers | None = None
        self._slots = np.zeros((0, range_code.ROW), np.int16)

    def move(self, geometry: Geometry) -> None:
        if geometry != self.geometry:
            self.geometry, gone = geometry, np.ones_like(self.held)
            gone[places_of(geometry).blocks] = False
            self.held[gone] = self.sound[gone] = self.unpainted[gone] = 0

    def read(self, head: Part, code: bytes) -> Rows:
        """Return a row for each place that a code speaks for. `head` is its first packet."""
        from wzcam.modes.privacy.code import new_state, read_blocks

        slots = places_of(head.geometry).slots[head.first : head.end]
        if apart := is_one_way_side(head.packet):  # so each block gets an empty slot
            slots = np.stack([np.arange(len(slots)), np.full(len(slots), -1)], 1)
        state, self._state = self._state, None
        if Flag.ALONE in head.flags:
            state, count = new_state(), len(slots) if apart else self.layout.count
            self._slots = np.zeros((count + 1, range_code.ROW), np.int16)
        elif state is None or self.last is None or head.count != self.last.count + 1:
            raise MalformedPacket("private blocks lack their key frame")
        rows = np.zeros((len(slots), range_code.ROW), np.int16)
        data, key = np.frombuffer(bytearray(code), np.uint8), Flag.KEY in head.flags
        if not read_blocks(state, data, key, head.qp, head.settled_qp, self._slots, slots, rows):
            raise MalformedPacket("a private block does not decode")
        self._state = None if apart else state
        rows[:, range_code.BANDS] = BANDS
        return rows

    def add(self, head: Part, tail: Part, rows: Rows) -> None:
        last, blocks = self.last, places_of(head.geometry).blocks
        same_frame = last is not None and last.number == head.number
        if last is None or head.count != last.count + 1:
            if last and same_frame:
                self.sound[blocks[last.end : head.first]] = False
            elif last and last.number + 1 == head.number:
                self.sound[places_of(last.geometry).blocks[last.end :]] = False
                self.sound[blocks[: head.first]] = False
            else:
                self.sound[:] = False
        self.move(head.geometry)
        blocks, coded = blocks[head.first : head.end], rows[:, range_code.CODED] > 0
        self.spoken_for &= same_frame
        self.spoken_for[blocks] = True
        self.unpainted[blocks[coded]] = rows[coded]
        self.held[blocks[coded]] = self.sound[blocks[coded]] = True
        self.last = tail
