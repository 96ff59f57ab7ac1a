"""Lays a stream's private regions over its pictures, restored if the key is right."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wzcam.privacy.blocks import layout_of, private_blocks, read_body
from wzcam.privacy.cipher import Cipher
from wzcam.privacy.packets import Flag, Geometry, Part, read_part
from wzcam.protocol.bits import MalformedPacket
from wzcam.protocol.types import Planes
from wzcam.recording import range_code
from wzcam_target.privacy import Protection

if TYPE_CHECKING:
    from wzcam.privacy.canvas import Canvas

WRONG_KEY = "the privacy key is not this camera's, so its private regions stay hidden"
_MOST_WAITING = 1 << 14  # packets
_BLACK = (0, 128, 128)


class Shown(NamedTuple):
    planes: Planes
    hidden: bool = False  # for want of the key
    stale_share: float = 0.0  # of all blocks: private ones that the key could not bring up to date


class _Blocks:
    """What is known of the private blocks of one boot of a camera."""

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self.layout = layout_of(geometry.width, geometry.height, geometry.colour)
        self.unpainted = np.zeros((self.layout.count, range_code.ROW), np.int16)
        self.held = np.zeros(self.layout.count, bool)
        self.sound = self.held.copy()  # no packet that may have changed it is missing
        self.spoken_for = self.held.copy()  # by a packet of the latest frame
        self.last: Part | None = None
        self.canvas: Canvas | None = None
        self._covered = 0

    def move(self, geometry: Geometry) -> None:
        if geometry != self.geometry:
            self.geometry, gone = geometry, np.ones_like(self.held)
            gone[private_blocks(geometry)] = False
            self.held[gone] = self.sound[gone] = self.unpainted[gone] = 0

    def add(self, part: Part, places: list[int], rows: range_code.Rows) -> None:
        last, blocks = self.last, private_blocks(part.geometry)
        same_frame = last is not None and last.number == part.number
        if last is None or part.count != last.count + 1:
            if same_frame:
                self.sound[blocks[self._covered : part.first]] = False
            elif last and last.number + 1 == part.number:
                self.sound[private_blocks(last.geometry)[self._covered :]] = False
                self.sound[blocks[: part.first]] = False
            else:
                self.sound[:] = False
        self.move(part.geometry)
        self.spoken_for &= same_frame
        self._covered = places[-1] + 1 if places else part.first
        if Flag.LAST in part.flags:
            self._covered = len(blocks)
        self.spoken_for[blocks[part.first : self._covered]] = True
        self.unpainted[blocks[places]] = rows
        self.held[blocks[places]] = self.sound[blocks[places]] = True
        self.last = part


class Restorer:
    """Give it one stream's side packets in order, with or without gaps, and `show` each frame."""

    def __init__(self, key: bytes | None, say: Callable[[str], None] | None = None) -> None:
        self._key, self._say = key, say
        self._read: Part | None = None
        self._waiting: list[Part] = []
        self._boot_id = b""
        self._cipher: Cipher | None = None
        self._key_fits = False  # a packet of this boot has passed its tag
        self._blocks: _Blocks | None = None
        self._opened: Part | None = None

    def take(self, packets: Iterable[bytes]) -> None:
        """This is cheap, so that a seek can pass over hours of packets."""
        for packet in packets:
            with suppress(MalformedPacket):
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
        blocks = private_blocks(known.geometry)
        if [plane.shape for plane in planes] != known.layout.shapes:  # a smaller layer of it
            return Shown(planes, hidden=bool(len(blocks)))
        if known.unpainted[blocks, range_code.CODED].any():
            from wzcam.privacy.canvas import Canvas

            known.canvas = known.canvas or Canvas(known.layout)
            known.canvas.paint(known.unpainted, blocks, planes)
            known.unpainted[blocks] = 0
        shown = tuple(self._overlay(known, plane, at) for at, plane in enumerate(planes))
        if not self._key_fits:
            return Shown(shown, hidden=bool(len(blocks)))
        if known.last is None or known.last.number != number:
            return Shown(shown, stale_share=max(len(blocks), 1) / known.layout.count)
        stale = np.count_nonzero(~(known.sound & known.spoken_for)[blocks])
        return Shown(shown, stale_share=int(stale) / known.layout.count)

    def _overlay(self, known: _Blocks, plane: np.ndarray, at: int) -> np.ndarray:
        fates = np.zeros(known.layout.count, np.uint8)
        blocks = private_blocks(known.geometry)
        fates[blocks] = 1 + known.held[blocks]
        height, width = plane.shape
        fates = fates[known.layout.grids[at]].repeat(8, 0).repeat(8, 1)[:height, :width]
        shown = np.where(fates, np.uint8(_BLACK[at]), plane)
        if known.canvas:
            np.copyto(shown, known.canvas.planes[at], where=fates == 2)
        return shown

    def _catch_up(self) -> None:
        waiting, self._waiting = self._waiting, []
        for part in waiting:
            with suppress(MalformedPacket):
                self._apply(part)

    def _apply(self, part: Part) -> None:
        if part.boot_id != self._boot_id:
            self._boot_id, self._blocks, self._key_fits = part.boot_id, None, False
            self._cipher = Cipher(self._key, part.boot_id) if self._key else None
        # A short header's meaning rests on the packets before it, so they must be authentic too.
        vouched = Flag.ALONE in part.flags or (
            self._opened is not None and self._opened.count + 1 == part.count
        )
        body = self._cipher.open(part) if self._cipher and vouched else None
        if body is not None:
            if not self._key_fits:
                self._blocks, self._key_fits = None, True
            self._opened = part
        elif self._key_fits:
            return
        elif self._cipher and self._say:
            self._say(WRONG_KEY)
            self._say = None

        geometry, known = part.geometry, self._blocks
        size = geometry.width, geometry.height, geometry.colour
        if known is None:
            known = self._blocks = _Blocks(geometry)
        elif size != (known.geometry.width, known.geometry.height, known.geometry.colour):
            return
        if body is None and part.protection == Protection.ENCRYPT:
            known.move(geometry)
            return
        places, rows = read_body(part, part.body if body is None else body)
        if body is not None and self._cipher and part.protection != Protection.ENCRYPT:
            for place, row in zip(places, rows, strict=True):
                self._cipher.unscramble(part, place, row[:64])
        known.add(part, places, rows)
