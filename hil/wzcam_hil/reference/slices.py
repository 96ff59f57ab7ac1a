"""Taking frames, cutting them into slices, and the slice header."""

from dataclasses import dataclass, replace

import numpy as np

from wzcam_hil.reference import change_map, checks
from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.checks import WORD, mix
from wzcam_hil.reference.frame import Frame
from wzcam_hil.reference.planes import Samples, block_order, ceil_div
from wzcam_hil.reference.selection import OLDEST, Choice, Selection, Steering
from wzcam_hil.reference.transform import BANDS, Indices
from wzcam_target import PixelFormat, Settings

MOST_CODED_BLOCKS = 8192
MOST_SHIFTS = 2048
LEAST_ROOM = 704  # bytes that hold any slice of one block


@dataclass(frozen=True)
class Slice:
    header: Writer
    coded: list[tuple[int, bool]]  # by rank: the block's number, and whether it is settled
    indices: Indices  # by rank and position
    planes: list[int]  # by band
    loads: list[int]  # by band
    packed: int
    key: bool
    ends_frame: bool

    @property
    def size(self) -> int:
        return 128 + 4 * ceil_div(self.packed + ceil_div(len(self.header), 8), 4)


def planes_of(indices: Indices) -> int:
    """Return the fewest bits whose two's complement holds all the indices; 0 if all are zero."""
    if not indices.any():
        return 0
    return max(int(indices.max()), -int(indices.min()) - 1).bit_length() + 1


def packed_size(block: Indices) -> int:
    size, last = 2 if abs(block[0]) <= 127 else 4, 0
    for position in (np.flatnonzero(block[1:]) + 1).tolist():
        size += 1 if -8 <= block[position] <= 7 and position - last - 1 <= 15 else 3
        last = position
    return size


def level_of(distance: int, qp: int) -> int:
    return min((distance * (161, 128, 102)[qp % 3] >> qp // 3).bit_length(), 15)


def write_steering(out: Writer, steering: Steering) -> None:
    out.u(6, steering.qp_changed)
    out.u(6, steering.qp_settled)
    out.eg(4, steering.near_threshold)
    out.eg(4, steering.far_threshold)
    out.u(4, steering.settle_age)
    out.u(4, steering.refresh_log2)
    out.u(4, steering.detail_gain)
    out.u(1, steering.border)


def _limited(difference: int, most: int) -> int:
    """Read a difference as a signed 32-bit number, and limit it to 0..most."""
    return min(max((difference + 2**31) % WORD - 2**31, 0), most)


class Slicer:
    """Everything that carries over from one slice of a stream to the next."""

    def __init__(self, settings: Settings, token: int, qp_key: int) -> None:
        self._qp_key = qp_key
        self.order = block_order(settings)
        self.gap = 0
        self.missed = 0  # in the whole stream
        self._dropped = 0
        self._selection = Selection(self.order, settings.pixel_format == PixelFormat.JPEG)
        self._probabilities = change_map.initial_probabilities()
        self._last_planes = [0] * len(BANDS)
        self._last_steering: Steering | None = None
        self._last_check = token
        self._number = self._time = self._interval = self._tick = 0
        self._calm = OLDEST
        # The frame in hand.
        self._frame: Frame | None = None
        self._signatures: Samples = np.zeros((0, 4))
        self._next_block = 0
        self._steering = Steering()
        self._frame_dropped = 0

    @property
    def blocks_left(self) -> bool:
        return self._frame is not None

    def first_slice(
        self, frame: Frame, number: int, time: int, steering: Steering, free: int
    ) -> Slice | None:
        """Take a frame. Return None if it is still."""
        signatures = frame.signatures(self.order, steering.detail_gain)
        self._count_missed(number)
        if self._is_still(signatures, steering):
            self.gap += 1
            return None
        header = self._start_frame(number, time, steering, end=False)
        self._frame, self._next_block = frame, 0
        self._signatures = signatures
        return self._slice(header, free)

    def next_slice(self, free: int) -> Slice:
        return self._slice(Writer(), free)

    def end_slice(self, frames_captured: int, steering: Steering) -> Slice:
        self._count_missed(frames_captured)
        header = self._start_frame(frames_captured, self._time + self._interval, steering, end=True)
        indices, nothing = np.zeros((0, 64), np.int64), [0] * len(BANDS)
        self._write_check(header, indices, [], end=True)
        return Slice(header, [], indices, nothing, nothing, 0, self._steering.key, False)

    def _count_missed(self, number: int) -> None:
        if self._last_steering is not None:
            missed = _limited(number - (self._number + self.gap) - 1, 2**20)
            self.gap += missed
            self._dropped += missed
            self.missed += missed

    def _is_still(self, signatures: Samples, steering: Steering) -> bool:
        if self._last_steering is None or self.gap >= 2**21:
            return False
        distances = (self._selection.distance(*each) for each in enumerate(signatures))
        calm = self._calm >= max(steering.settle_age, 1)
        return calm and max(distances) <= steering.far_threshold

    def _start_frame(self, number: int, time: int, steering: Steering, end: bool) -> Writer:
        steered = steering != self._last_steering
        out = Writer()
        out.begin("gap and steering")
        out.u(1, unusual := end or steered or self.gap > 0)
        if unusual:
            out.u(1, end)
            out.u(1, steered)
            out.eg(0, self.gap)
            if self.gap:
                out.eg(0, self._dropped)
        if steered:
            write_steering(out, steering)

        out.begin("frame number and time")
        if self._last_steering is None:
            self._steering = replace(steering, key=True, qp_settled=self._qp_key)
            self._number, self._time = number % WORD, time % WORD
            out.u(32, self._number)
            out.u(32, self._time)
        else:
            interval = _limited(time - self._time, 2**29)
            out.sg(1, interval - self._interval)
            self._steering, self._interval = steering, interval
            self._number = (self._number + self.gap + 1) % WORD
            self._time = (self._time + interval) % WORD
            self._tick += 1
            self._calm = min(self._calm + 1, OLDEST)
        self._last_steering, self._frame_dropped = steering, self._dropped
        self.gap = self._dropped = 0
        return out

    def _slice(self, header: Writer, free: int) -> Slice:
        assert self._frame
        steering, first_block = self._steering, self._next_block
        coder = change_map.MapCoder(self._probabilities)
        signed = self._signatures
        coded: list[tuple[int, bool]] = []
        rows: list[Indices] = []
        loads, packed = [0] * len(BANDS), 0

        for block in range(first_block, len(self.order)):
            context = change_map.context(self._selection, self.order[block])
            distance = self._selection.distance(block, signed[block])
            choice = self._selection.choose(block, signed[block], steering, self._tick)
            if not steering.key:
                coder.code(context, choice is Choice.CHANGED)
            if choice is Choice.CHANGED:
                self._calm = 0
            if choice is not Choice.SKIPPED:
                settled = choice is Choice.SETTLED
                qp = steering.qp_settled if settled else steering.qp_changed
                q = self._frame.indices(self.order[block], qp)
                coded.append((block, settled))
                rows.append(q)
                packed += packed_size(q)
                level = 3 if settled else level_of(distance, qp)
                loads[0] += 3 + level
                for band in range(1, len(BANDS)):
                    loads[band] += (6 + level) * int(np.count_nonzero(q[BANDS[band]]))
            self._next_block = block + 1
            full = free - packed < LEAST_ROOM
            if full or len(coded) == MOST_CODED_BLOCKS or coder.shifts >= MOST_SHIFTS:
                break

        indices = np.array(rows, np.int64).reshape(-1, 64)
        planes = [planes_of(indices[:, band]) for band in BANDS]
        header.begin("slice length")
        header.u(1, ends_frame := self._next_block == len(self.order))
        if ends_frame:
            self._frame = None
        else:
            header.eg(6, self._next_block - first_block)
        if not steering.key:
            header.begin("change map")
            header.extend(coder.finish())
        if coded:
            header.begin("planes")
            for now, last in zip(planes, self._last_planes, strict=True):
                header.sg(0, now - last)
            self._last_planes = planes
        self._write_check(header, indices, coded, end=False)
        return Slice(header, coded, indices, planes, loads, packed, steering.key, ends_frame)

    def _write_check(
        self, header: Writer, indices: Indices, coded: list[tuple[int, bool]], end: bool
    ) -> None:
        chain = mix(mix(self._last_check) + self._frame_dropped + 2**31 * end)
        self._last_check = checks.slice_check(
            indices, coded, self._number, self._time, self._steering, chain
        )
        header.begin("slice check")
        header.u(24, self._last_check)
