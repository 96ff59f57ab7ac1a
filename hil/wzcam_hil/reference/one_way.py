"""A camera with no feedback."""

import zlib

from wzcam_hil.reference import checks
from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.frame import Frame
from wzcam_hil.reference.one_way_blocks import Body, entries
from wzcam_hil.reference.planes import FULL_RANGE, block_order
from wzcam_hil.reference.policy import RELEASED_SHARES, RUNS, SHARES, Class, Policy
from wzcam_hil.reference.robust import Order, Planner
from wzcam_hil.reference.selection import OLDEST, Selection
from wzcam_target import PixelFormat, Settings

BLOCKS, NAME, END = range(3)
DESCRIPTION, NAME_ON_TWO_LINKS = 4, 6


class OneWayCamera:
    def __init__(self, settings: Settings, detail_gain: int) -> None:
        self._settings, self._detail_gain = settings, detail_gain
        self._order = sorted(block_order(settings), key=lambda place: (place.row % 2, place))
        self._selection = Selection(self._order, settings.pixel_format == PixelFormat.JPEG)
        shares = SHARES if detail_gain else RELEASED_SHARES
        self._policy = Policy(settings, len(self._order), shares)
        self._planner = None
        if self._policy.robust:
            self._planner = Planner(settings, self._policy, len(self._order))
        self._orders: list[list[Order]] = []  # by block and link
        self._link = 0
        self._capacity = settings.capacity or min(max(12 * len(self._order), 1024), 4096)
        self._stream = self._number = self._gap = self._time = 0
        self._sent = len(self._order)
        self._name_due = False
        self.ends_left = 1 if self._policy.stored else 4

    @property
    def blocks_left(self) -> bool:
        return self._sent < len(self._order)

    def submit(self, frame: Frame, number: int, time: int) -> None:
        self._frame = frame
        self._signatures = frame.signatures(self._order, self._detail_gain)
        self._policy.start_frame()
        self._plan()
        self._link, self._sent, self._time = 0, 0, time % 2**32
        self._name_due = self._policy.turn == 0
        if self._policy.key:
            total = self._time
            for byte in frame.middle:
                total = checks.mix(total + byte + 1)
            self._stream, self._number = total >> 8, number % 2**32
        else:
            missed = (number - self._number - 1 + 2**31) % 2**32 - 2**31
            self._gap = min(max(missed, 0), 65535)
            self._number = (self._number + self._gap + 1) % 2**32

    def next_packet(self, frames_captured: int | None) -> Writer | None:
        two_links = self._settings.two_links
        if self._name_due:
            out = self._start(NAME_ON_TWO_LINKS if two_links else NAME, self._number)
            self._name_due = False
            name = self._settings.name.encode()
            out.u(32, self._settings.build_id)
            out.u(5, len(name))
            out.u(8 * len(name), int.from_bytes(name, "big"))
        elif self.blocks_left:
            out = self._start(DESCRIPTION + self._link if two_links else BLOCKS, self._number)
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
        large = settings.width > 1920 or settings.height > 1088
        for bits, value in (
            (8, 0x83),
            (4, 2 if large else 1),
            (4, kind),
            (24, self._stream),
            (11 + large, settings.width),
            (11 + large, settings.height),
            (1, settings.colour),
            (1, settings.full_range or settings.pixel_format in FULL_RANGE),
            (1, self._policy.stored),
            (6, settings.qp),
        ):
            out.u(bits, value)
        out.eg(4, self._policy.refresh - 1)
        out.eg(4, settings.rate[0] - 1)
        out.eg(0, settings.rate[1] - 1)
        out.u(32, number)
        return out

    def _plan(self) -> None:
        """Decide on every block, and update its age and signature."""
        policy, selection = self._policy, self._selection
        self._orders = []
        for block, place in enumerate(self._order):
            plane, row, column = place
            distance = selection.distance(block, self._signatures[block])
            near = selection.fresh(plane, (row, column), (row, column - 1), (row - 1, column)) > 0
            age = selection.age[place]
            if self._planner:
                selection.age[place] = self._planner.plan(block, row, distance, near, age)
                orders = self._planner.blocks[block].orders
            else:
                kind = policy.classify(block, distance, near, age)
                changed = kind in (Class.SYNDROME, Class.INTRA)
                selection.age[place] = 0 if changed else min(age + 1, OLDEST)
                orders = [Order(kind, policy.level(distance))]
            if any(order.kind != Class.SKIP for order in orders):
                selection.signature[block] = self._signatures[block]
            policy.distances.append(distance)
            self._orders.append(orders)

    def _fill(self, room: int) -> Writer:
        policy, two_links = self._policy, self._settings.two_links
        body = Body(room, self._capacity, 2 + two_links)
        half = self._order[self._sent].row % 2
        while self.blocks_left:
            block = self._sent
            if policy.moving and not two_links and self._order[block].row % 2 != half:
                break
            kind, level = self._orders[block][self._link]
            qp = policy.qp_settled if kind == Class.SETTLED else policy.qp_changed
            indices = self._frame.indices(self._order[block], qp)
            lengths = policy.lengths(indices, level)
            if not body.add(kind, indices, lengths):
                if body.last is not None:
                    break
                body = Body(room, self._capacity, 2 + two_links)
                body.add(Class.INTRA, indices, lengths)
            if self._planner and kind not in RUNS:
                self._planner.blocks[block].entries = entries(indices)
            self._sent += 1
        if two_links and not self.blocks_left and self._link == 0:
            self._link, self._sent = 1, 0
        return body.finish()
