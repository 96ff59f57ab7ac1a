"""Cutting frames into slices, and the slice header."""

from ..compat import TYPE_CHECKING, const
from .bits import Writer, bit_length
from .change_map import MapCoder
from .checks import Check
from .planes import Picture
from .requests import Steering
from .selection import SETTLED, SKIPPED, Selection
from .transform import Indices
from .words import Word

if TYPE_CHECKING:
    from ..compat import Buffer
    from ..settings import Settings

_LONGEST_GAP = const(65535)
_LONGEST_INTERVAL = const((1 << 24) - 1)


class Slicer:
    """Holds one slice, in `indices`, `planes` and `header`, and what carries over to the next."""

    def __init__(self, settings: "Settings") -> None:
        self._settings = settings
        self.steering = Steering()
        self._picture = Picture(settings)
        self._selection = Selection(settings, self._picture, self.steering)
        self._map = MapCoder(settings.mtu)
        self.indices = Indices(settings, self._picture)
        self.planes = bytearray(7)
        self._earlier = Indices(settings, self._picture) if settings.overlap else self.indices
        self._earlier_planes = bytearray(7)
        self.header = Writer(bytearray(min(settings.mtu, 288)))
        self._check, self._frame_hash = Check(self.indices, squared=True), Check(self.indices)
        self._number, self._time, self._interval = Word(), Word(), 0
        self._block = self._plane = self._row = self._column = 0
        self.blocks_left = False

    def swap(self) -> None:
        """Exchange the slice that is held with the earlier one. Only with `overlap`."""
        a, b = self.indices, self._earlier
        a.entries, b.entries = b.entries, a.entries
        a.starts, b.starts = b.starts, a.starts
        a.coded, b.coded = b.coded, a.coded
        planes, earlier = self.planes, self._earlier_planes
        for band in range(7):
            planes[band], earlier[band] = earlier[band], planes[band]

    def keep_as_earlier(self) -> None:
        self.swap()
        # The next header gives its planes as differences from these.
        for band in range(7):
            self.planes[band] = self._earlier_planes[band]

    def drop_frame(self) -> None:
        self.blocks_left = False
        self._picture.release()

    def first_slice(self, pixels: "Buffer", number: int, time: int, steering: Steering) -> None:
        self._picture.pixels = pixels
        self.steering.copy(steering)
        self._block = self._plane = self._row = self._column = self.header.at = 0
        self.blocks_left = True
        if steering.key:
            self._start_key_frame(number, time)
        else:
            self._start_other_frame(number, time)

        hashed = self._frame_hash
        hashed.set(0)
        hashed.add_hash(self._number.high, self._number.low)
        hashed.add(self._time.high, self._time.low)
        hashed.mix()
        hashed.add(0, steering.qp_changed << 8 | steering.qp_settled)
        hashed.mix()
        self._code_slice()

    def next_slice(self) -> None:
        self.header.at = 0
        self._code_slice()

    def _start_key_frame(self, number: int, time: int) -> None:
        self._selection.tick = self._interval = 0
        self._map.forget()
        for band in range(7):
            self.planes[band] = 0
        self._number.set(number)
        self._time.set(time)
        self.header.word(self._number)
        self.header.word(self._time)

    def _start_other_frame(self, number: int, time: int) -> None:
        # Only the tick's low 15 bits count.
        self._selection.tick = (self._selection.tick + 1) & 0xFFFF
        self._number.add(0, 1)
        gap = max(self._number.until(number, _LONGEST_GAP), 0)
        interval = max(self._time.until(time, _LONGEST_INTERVAL), 0)
        self.header.eg(0, gap)
        self.header.sg(1, interval - self._interval)
        self._number.add(0, gap)
        self._time.add(0, interval)
        self._interval = interval

    def _code_slice(self) -> None:
        header, check, first_block = self.header, self._check, self._block
        self.indices.clear()
        self._map.start_slice()
        check.set(0)
        self._code_blocks()

        if self._block == self._settings.blocks:
            self.drop_frame()
            header.u(1, 1)
        else:
            header.u(1, 0)
            header.eg(6, self._block - first_block)
        if not self.steering.key:
            self._map.finish()
            header.append(self._map.bits)
        # With no block coded, the planes stay as the last ones; no codeword exists to use them.
        if self.indices.coded:
            for band in range(7):
                planes = bit_length(self.indices.spans[band])
                header.sg(0, planes - self.planes[band])
                self.planes[band] = planes
        check.add_indices(0, 1, 0, 64)
        check.add(self._frame_hash.high, self._frame_hash.low)
        header.u(24, check.top_bits(24))

    def _code_blocks(self) -> None:
        steering, selection, coder = self.steering, self._selection, self._map
        room = True
        while room and self._block < self._settings.blocks and coder.room() > 0:
            plane, row, column = self._plane, self._row, self._column
            if column == 0:
                self._picture.locate(plane, row)
            columns = self._settings.columns + 1 >> 1 if plane else self._settings.columns
            most = min(columns - column, coder.room())
            count = selection.scan(self._block, plane, row, column, most)
            if not steering.key:
                coder.code(selection.decisions, count)
            self._block += count
            self._column += count
            if selection.choice != SKIPPED:
                block, settled = self._block - 1, selection.choice == SETTLED
                qp = steering.qp_settled if settled else steering.qp_changed
                room = self.indices.add_block(self._column - 1, qp)
                self._check.add_hash(block >> 2, (block & 3) << 14 | settled << 13)
            if self._column == columns:
                self._next_row()

    def _next_row(self) -> None:
        settings, row = self._settings, self._row
        self._column = 0
        if self._plane == 2:
            self._plane, self._row = 0, 2 * row + 2
        elif self._plane == 1:
            self._plane = 2
        elif settings.colour and (row & 1 or row == settings.rows - 1):
            self._plane, self._row = 1, row >> 1
        else:
            self._row = row + 1
