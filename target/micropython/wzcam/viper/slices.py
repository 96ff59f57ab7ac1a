"""Taking frames, cutting them into slices in the ring, and the slice header."""

from array import array

from ..compat import TYPE_CHECKING, const
from . import ring as fields
from .bits import Writer, bit_length
from .change_map import MapCoder
from .checks import Check, Hash
from .orders import Steering
from .planes import Picture
from .selection import CHANGED, SKIPPED, Selection
from .transform import Indices
from .words import Word

if TYPE_CHECKING:
    from ..compat import Buffer
    from ..settings import Settings
    from .orders import Orders

RESERVE = const(704)  # bytes of ring for a slice's fields, its header and one more block
_MOST_CODED_BLOCKS = const(8192)
_MOST_MISSED = const(1 << 20)
_LONGEST_GAP = const(1 << 21)
_LONGEST_INTERVAL = const(1 << 29)


class Slicer:
    def __init__(self, settings: "Settings", orders: "Orders") -> None:
        self._settings, self._orders, self.steering = settings, orders, Steering()
        self._picture = Picture(settings)
        self.selection = Selection(settings, self._picture, self.steering)
        self.map = MapCoder()
        # Only a few blocks at a time are unpacked.
        self.indices = Indices(self._picture, 256, 32)
        self.ring = fields.Ring(settings.ring, self.indices)
        self._header = Writer(self.ring.data)
        self.planes, self._loads = bytearray(7), array("i", range(7))
        self._check, self._frame_hash = Check(self.indices, squared=True), Hash()
        self.previous = Hash()  # the last slice's check, or the stream's token
        self._number, self._time, self.dropped_frames = Word(), Word(), Word()
        self._block = self._plane = self._row = self._column = self._calm = 0
        self._last_interval = self._qp_settled = 0
        self._steered = self._changed = self.blocks_left = False
        self.drop_stream()

    def drop_stream(self) -> None:
        self.dropped_frames.add(0, self.ring.frames + self.blocks_left)
        self.ring.clear()
        self._drop_frame()
        self.started = self.closed = False
        self.gap = self._dropped = self._interval = self.last_size = 0

    def take(self, pixels: "Buffer", number: int, time: int) -> bool:
        """Start on a frame, unless it is still; return whether it is to be coded."""
        self._picture.pixels = pixels
        if self.started:
            self._count_missed(number)
            if self._is_still():
                self.gap += 1
                self._drop_frame()
                return False
        self._start_frame(number, time, False)
        self.blocks_left, self.last_size = True, 0
        return True

    def close(self, frames_captured: int) -> None:
        """Make the next slice the end slice."""
        if self.started:
            self._count_missed(frames_captured)
        self._start_frame(frames_captured, 0, True)
        self.closed = True

    def code_slice(self, clock: Word) -> None:
        ring, header, first_block = self.ring, self._header, self._block
        ring.at = ring.used
        ring.rewind()
        self.indices.clear()
        self.map.start_slice()
        self._check.set(0)
        for band in range(7):
            self._loads[band] = 0
        coded = 0 if self.closed else self._code_blocks()
        ends_frame = self._block == self._settings.blocks

        header.at = 8 * ring.cursor
        if not first_block:
            self._write_frame_fields()
        if not self.closed:
            header.u(1, ends_frame)
            if not ends_frame:
                header.eg(6, self._block - first_block)
            if not self.selection.key:
                self.map.finish()
                header.append(self.map.bits)
        for band in range(7 if coded else 0):
            planes = bit_length(self.indices.spans[band])
            header.sg(0, planes - self.planes[band])
            self.planes[band] = planes
            ring.put(fields.PLANES + band, planes)
            ring.put(fields.LOADS + band, self._loads[band])
        self._write_check()

        size = ((header.at + 7 >> 3) - ring.at + 3) & ~3
        ring.put(fields.SIZE, size)
        ring.put(fields.PACKED, ring.cursor - ring.at - fields.FIELD_BYTES)
        ring.put(fields.CODED, coded)
        ring.put(fields.HEADER_BITS, header.at - 8 * ring.cursor)
        ring.put(fields.ENDS_FRAME, ends_frame)
        ring.put(fields.KEY, self.selection.key)
        ring.put(fields.CLOCK, clock.high)
        ring.put(fields.CLOCK + 1, clock.low)
        ring.used += size
        self.started = True
        if not self.closed:
            self.last_size = min(self.last_size + size, len(ring.data))
        if ends_frame:
            ring.frames += 1
            self._calm = 0 if self._changed else min(self._calm + 1, 255)
            self._drop_frame()
        if not self.blocks_left:
            self.gap = self._dropped = 0

    def _drop_frame(self) -> None:
        self.blocks_left = False
        self._picture.release()

    def _count_missed(self, number: int) -> None:
        expected = self._frame_hash  # free until the frame starts
        expected.copy(self._number)
        expected.add(0, self.gap + 1)
        missed = max(expected.until(number, _MOST_MISSED), 0)
        self.gap += missed
        self._dropped += missed
        self.dropped_frames.add(0, missed)

    def _is_still(self) -> bool:
        steering = self._orders.steering
        if self._calm < max(steering.settle_age, 1) or self.gap >= _LONGEST_GAP:
            return False
        self._block = self._plane = self._row = self._column = 0
        self.selection.watch = steering.far_threshold
        self.selection.gain_q6 = steering.detail_gain_q6
        while self._block < self._settings.blocks:
            self._scan(self._settings.columns)
            if self.selection.choice != SKIPPED:
                return False
        return True

    def _start_frame(self, number: int, time: int, end: bool) -> None:
        selection, steering = self.selection, self.steering
        self._block = self._plane = self._row = self._column = 0
        selection.key, selection.watch, self._changed = not self.started, -1, False
        self._steered = steering.adopt(self._orders.steering) or selection.key
        selection.gain_q6 = steering.detail_gain_q6
        self._last_interval = self._interval
        if selection.key:
            selection.tick, self._calm = 0, 255
            self.map.forget()
            for band in range(7):
                self.planes[band] = 0
            self._number.set(number)
            self._time.set(time)
        else:
            # Only the tick's low 15 bits count.
            selection.tick = (selection.tick + 1) & 0xFFFF
            if not end:
                self._interval = max(self._time.until(time, _LONGEST_INTERVAL), 0)
            self._number.add(0, self.gap + 1)
            self._time.add(0, self._interval)

        self._qp_settled = self._orders.qp_key if selection.key else steering.qp_settled
        hashed = self._frame_hash
        hashed.copy(self._number)
        hashed.mix()
        hashed.add(self._time.high, self._time.low)
        hashed.mix()
        hashed.add(0, steering.qp_changed << 8 | self._qp_settled)
        hashed.mix()

    def _write_frame_fields(self) -> None:
        header = self._header
        if self.closed or self._steered or self.gap:
            header.u(3, 4 | self.closed << 1 | self._steered)
            header.eg(0, self.gap)
            if self.gap:
                header.eg(0, self._dropped)
        else:
            header.u(1, 0)
        if self._steered:
            self.steering.write(header)
        if self.selection.key:
            header.word(self._number)
            header.word(self._time)
        else:
            # sg(1) in two steps, since its whole word may not fit a small integer.
            change = self._interval - self._last_interval
            header.eg(0, change - 1 if change > 0 else -change)
            header.u(1, change > 0)

    def _write_check(self) -> None:
        check, previous = self._check, self.previous
        previous.mix()
        previous.add(self.closed << 15, self._dropped)
        check.add_hash(previous.high, previous.low)
        check.add(self._frame_hash.high, self._frame_hash.low)
        previous.set(check.top_bits(24))
        self._header.u(24, check.top_bits(24))

    def _code_blocks(self) -> int:
        """Pack blocks into the ring until the slice ends, and return how many."""
        ring, selection, coder = self.ring, self.selection, self.map
        last_cursor = len(ring.data) + fields.FIELD_BYTES - RESERVE
        qp, coded = self.steering.qp_changed, 0
        while self._block < self._settings.blocks and coder.room() > 0:
            count = self._scan(coder.room())
            if not selection.key:
                coder.code(selection.decisions, count)
            if selection.choice == SKIPPED:
                continue
            block, settled, level = self._block - 1, selection.choice != CHANGED, 3
            if not settled:
                scaled = selection.distance * (161, 128, 102)[qp % 3] >> qp // 3
                level, self._changed = min(bit_length(scaled), 15), True
            self.indices.coded = 0
            self.indices.add_block(self._column - 1, self._qp_settled if settled else qp)
            self._loads[0] += 3 + level
            ring.pack(6 + level, self._loads)
            self._check.add_indices(coded, 1, 0, 64)
            self._check.add_hash(block >> 2, (block & 3) << 14 | settled << 13)
            coded += 1
            if ring.cursor > last_cursor or coded == _MOST_CODED_BLOCKS:
                break
        return coded

    def _scan(self, most: int) -> int:
        """Pass up to `most` blocks of one row, stopping after one that is coded."""
        if self._column == self._columns():
            self._next_row()
        plane, row, column = self._plane, self._row, self._column
        if column == 0:
            self._picture.locate(plane, row)
        most = min(self._columns() - column, most)
        count = self.selection.scan(self._block, plane, row, column, most)
        self._block += count
        self._column += count
        return count

    def _columns(self) -> int:
        return self._settings.columns + 1 >> 1 if self._plane else self._settings.columns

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
