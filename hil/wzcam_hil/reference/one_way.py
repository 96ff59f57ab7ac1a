"""A camera with no feedback."""

import zlib

import numpy as np

from wzcam_hil.reference import checks
from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.one_way_blocks import Body
from wzcam_hil.reference.planes import RGB565, block_order, cut_blocks, read_planes, row_bytes
from wzcam_hil.reference.policy import Class, Policy
from wzcam_hil.reference.selection import OLDEST, Selection, signatures
from wzcam_hil.reference.transform import quantise
from wzcam_target import Settings

BLOCKS, NAME, END = range(3)


class OneWayCamera:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._order = sorted(block_order(settings), key=lambda place: (place.row % 2, place))
        self._selection = Selection(self._order)
        self._policy = Policy(settings, len(self._order))
        self._capacity = settings.capacity or min(max(12 * len(self._order), 1024), 4096)
        self._stream = self._number = self._gap = self._time = 0
        self._sent = len(self._order)
        self._name_due = False
        self.ends_left = 1 if self._policy.stored else 4

    @property
    def blocks_left(self) -> bool:
        return self._sent < len(self._order)

    def submit(self, pixels: bytes, number: int, time: int) -> None:
        settings = self._settings
        self._blocks = cut_blocks(read_planes(settings, pixels), self._order)
        self._means = signatures(self._blocks)
        self._policy.start_frame()
        self._sent, self._time = 0, time % 2**32
        self._name_due = self._policy.turn == 0
        if self._policy.key:
            middle = settings.height // 2 * (settings.stride or row_bytes(settings))
            total = self._time
            for byte in pixels[middle:][: settings.width]:
                total = checks.mix(total + byte + 1)
            self._stream, self._number = total >> 8, number % 2**32
        else:
            missed = (number - self._number - 1 + 2**31) % 2**32 - 2**31
            self._gap = min(max(missed, 0), 65535)
            self._number = (self._number + self._gap + 1) % 2**32

    def next_packet(self, frames_captured: int | None) -> Writer | None:
        if self._name_due:
            out, self._name_due = self._start(NAME, self._number), False
            name = self._settings.name.encode()
            out.u(32, self._settings.build_id)
            out.u(5, len(name))
            out.u(8 * len(name), int.from_bytes(name, "big"))
        elif self.blocks_left:
            out = self._start(BLOCKS, self._number)
            out.u(32, self._time)
            out.eg(0, self._gap)
            out.u(6, self._policy.qp_changed)
            out.u(6, self._policy.qp_settled)
            out.eg(4, self._sent)
            out.append(self._fill(8 * (self._settings.mtu - 4) - len(out)))
        elif frames_captured is not None:
            out = self._start(END, frames_captured % 2**32)
            self.ends_left -= 1
        else:
            return None
        out.u(-len(out) % 8, 0)
        out.begin("CRC")
        out.u(32, zlib.crc32(out.packet()))
        return out

    def _start(self, kind: int, number: int) -> Writer:
        settings, out = self._settings, Writer()
        out.begin("one-way header")
        for bits, value in (
            (8, 0x83),
            (4, 1),
            (4, kind),
            (24, self._stream),
            (11, settings.width),
            (11, settings.height),
            (1, settings.colour),
            (1, settings.full_range or settings.pixel_format in RGB565),
            (1, self._policy.stored),
            (6, settings.qp),
        ):
            out.u(bits, value)
        out.eg(4, self._policy.refresh - 1)
        out.eg(4, settings.rate[0] - 1)
        out.eg(0, settings.rate[1] - 1)
        out.u(32, number)
        return out

    def _fill(self, room: int) -> Writer:
        policy, selection, body = self._policy, self._selection, Body(room, self._capacity)
        half = self._order[self._sent].row % 2
        while self.blocks_left:
            block = self._sent
            place = plane, row, column = self._order[block]
            if policy.moving and row % 2 != half:
                break
            distance = int(np.sum((self._means[block] - selection.signature[block]) ** 2))
            near = selection.fresh(plane, (row, column), (row, column - 1), (row - 1, column)) > 0
            kind = policy.classify(block, distance, near, selection.age[place])
            qp = policy.qp_settled if kind == Class.SETTLED else policy.qp_changed
            indices = quantise(self._blocks[block], qp)
            lengths = policy.lengths(indices, distance)
            if not body.add(kind, indices, lengths):
                if body.last is not None:
                    break
                body = Body(room, self._capacity)
                body.add(Class.INTRA, indices, lengths)

            if kind != Class.SKIP:
                selection.signature[block] = self._means[block]
            changed = kind in (Class.SYNDROME, Class.INTRA)
            selection.age[place] = 0 if changed else min(selection.age[place] + 1, OLDEST)
            policy.distances.append(distance)
            self._sent += 1
        return body.finish()
