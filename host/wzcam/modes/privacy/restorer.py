"""Lays a stream's private regions over its pictures, restored if the key is right."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wzcam.codec.indices import range_code
from wzcam.modes import is_one_way_side
from wzcam.modes.privacy.blocks import PrivateBlocks, places_of
from wzcam.modes.privacy.cipher import Cipher
from wzcam.modes.privacy.packets import Flag, Part, read_part
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.types import Planes
from wzcam_target.privacy import Protection

if TYPE_CHECKING:
    from wzcam.modes.privacy.canvas import Canvas

WRONG_KEY = "the privacy key is not this camera's, so its private regions stay hidden"
_MOST_WAITING = 1 << 14  # packets
_LONGEST_CODE = 1 << 25  # bytes, of one frame
_BLACK = (0, 128, 128)


class Shown(NamedTuple):
    planes: Planes
    hidden: bool = False  # for want of the key
    stale_share: float = 0.0  # of all blocks: private ones that the key could not bring up to date


class Restorer:
    """Give it one stream's side packets in order, with or without gaps, and `show` each frame."""

    def __init__(self, key: bytes | None, say: Callable[[str], None] | None = None) -> None:
        self._key, self._say = key, say
        self._read: Part | None = None
        self._waiting: list[Part] = []
        self._boot_id = b""
        self._cipher: Cipher | None = None
        self._key_fits = False  # a packet of this boot has passed its tag
        self._blocks: PrivateBlocks | None = None
        self._canvas: Canvas | None = None
        self._opened: Part | None = None
        self._head: Part | None = None  # the first packet of the code being gathered
        self._code, self._pieces = bytearray(), 0

    def take(self, packets: Iterable[bytes]) -> None:
        """This is cheap, so that a seek can pass over hours of packets."""
        for packet in packets:
            with suppress(MalformedPacket):  # its blocks stay stale, and count as concealed
                self._read = read_part(packet, self._read)
                if self._read.starts_key_frame and len(self._waiting) > _MOST_WAITING // 64:
                    self._waiting.clear()
                self._waiting.append(self._read)
            if len(self._waiting) >= _MOST_WAITING:
                self._catch_up()

    def show(self, planes: Planes, number: int) -> Shown:
        """Return new planes if there is a region to lay over frame `number`."""
        self._catch_up()
        known = self._blocks
        if known is None:
            return Shown(planes)
        blocks = places_of(known.geometry).blocks
        if [plane.shape for plane in planes] != known.layout.shapes:  # packets of another camera
            return Shown(planes, hidden=bool(len(blocks)))
        if known.unpainted[blocks, range_code.CODED].any():
            from wzcam.modes.privacy.canvas import Canvas

            self._canvas = self._canvas or Canvas(known.layout)
            self._canvas.paint(known.unpainted, blocks, planes)
            known.unpainted[blocks] = 0
        shown = tuple(self._overlay(known, plane, at) for at, plane in enumerate(planes))
        if not self._key_fits:
            return Shown(shown, hidden=bool(len(blocks)))
        if known.last is None or known.last.number != number:
            return Shown(shown, stale_share=max(len(blocks), 1) / known.layout.count)
        stale = np.count_nonzero(~(known.sound & known.spoken_for)[blocks])
        return Shown(shown, stale_share=int(stale) / known.layout.count)

    def _overlay(self, known: PrivateBlocks, plane: np.ndarray, at: int) -> np.ndarray:
        fates = np.zeros(known.layout.count, np.uint8)
        blocks = places_of(known.geometry).blocks
        fates[blocks] = 1 + known.held[blocks]
        height, width = plane.shape
        fates = fates[known.layout.grids[at]].repeat(8, 0).repeat(8, 1)[:height, :width]
        shown = np.where(fates, np.uint8(_BLACK[at]), plane)
        if self._canvas:
            np.copyto(shown, self._canvas.planes[at], where=fates == 2)
        return shown

    def _catch_up(self) -> None:
        waiting, self._waiting = self._waiting, []
        for part in waiting:
            with suppress(MalformedPacket):  # its blocks stay stale, and count as concealed
                self._apply(part)

    def _apply(self, part: Part) -> None:
        if part.boot_id != self._boot_id:
            self._boot_id, self._key_fits = part.boot_id, False
            self._blocks = self._canvas = self._head = None
            self._cipher = Cipher(self._key, part.boot_id) if self._key else None
        # A short header's meaning rests on the packets before it, so they must be authentic too.
        vouched = Flag.ALONE in part.flags or (
            self._opened is not None and self._opened.count + 1 == part.count
        )
        body = self._cipher.open(part) if self._cipher and vouched else None
        if body is not None:
            if not self._key_fits:
                self._blocks = self._canvas = self._head = None
                self._key_fits = True
            self._opened = part
        elif self._key_fits:
            return
        elif self._cipher and self._say:
            self._say(WRONG_KEY)
            self._say = None

        known = self._blocks = self._blocks or PrivateBlocks(part.geometry)
        if part.geometry.size != known.geometry.size:
            return
        if body is None and part.protection == Protection.ENCRYPT:
            known.move(part.geometry)
        else:
            self._gather(known, part, part.body if body is None else body)

    def _gather(self, known: PrivateBlocks, part: Part, body: bytes) -> None:
        """Unless it is one way, a frame's code runs on from packet to packet."""
        if self._head is None or Flag.ALONE in part.flags:
            self._head, self._code, self._pieces = part, bytearray(), 0
        head = self._head
        self._code += body
        self._pieces += 1
        ends = Flag.LAST in part.flags or is_one_way_side(part.packet)
        if ends or len(self._code) > _LONGEST_CODE:
            self._head = None
        if not ends or part.count - head.count + 1 != self._pieces:
            return
        rows = known.read(head, bytes(self._code))
        if self._key_fits and self._cipher and head.protection != Protection.ENCRYPT:
            for at in np.flatnonzero(rows[:, range_code.CODED]).tolist():
                self._cipher.unscramble(head, head.first + at, rows[at, :64])
        known.add(head, part, rows)
