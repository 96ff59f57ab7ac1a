"""Cutting frames into slices, and the slice header."""

from dataclasses import dataclass

import numpy as np

from wzcam_hil.reference import change_map, checks
from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.planes import block_order, cut_blocks, read_planes
from wzcam_hil.reference.selection import Choice, Selection, Steering
from wzcam_hil.reference.signature import RELEASED_GAIN, signatures
from wzcam_hil.reference.slices import MOST_CODED_BLOCKS, planes_of
from wzcam_hil.reference.transform import BANDS, Indices, quantise
from wzcam_target import Settings


@dataclass(frozen=True)
class Slice:
    number: int
    coded: list[tuple[int, bool]]  # by rank: the block's number, and whether it is settled
    indices: Indices  # by rank and position
    planes: list[int]  # by band
    header: Writer


class Slicer:
    """Everything that carries over from one slice to the next."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.order = block_order(settings)
        self._capacity = settings.capacity or min(max(12 * len(self.order), 1024), 65535)
        self._selection = Selection(self.order)
        self._probabilities = change_map.initial_probabilities()
        self._last_planes = [0] * len(BANDS)
        self._number = self._time = self._interval = self._tick = 0
        self._next_block = len(self.order)
        self.steering = Steering()

    @property
    def blocks_left(self) -> bool:
        return self._next_block < len(self.order)

    def drop_frame(self) -> None:
        self._next_block = len(self.order)

    def first_slice(self, pixels: bytes, number: int, time: int, steering: Steering) -> Slice:
        self._blocks = cut_blocks(read_planes(self._settings, pixels), self.order)
        self._means = signatures(self._blocks, RELEASED_GAIN)
        self._next_block = 0
        self.steering = steering
        self._tick += 1
        if steering.key:
            self._tick = 0
            self._probabilities = change_map.initial_probabilities()
            self._last_planes = [0] * len(BANDS)
        return self._slice(self._stamp(number, time))

    def next_slice(self) -> Slice:
        return self._slice(Writer())

    def _stamp(self, number: int, time: int) -> Writer:
        out = Writer()
        out.begin("frame number and time")
        if self.steering.key:
            self._number, self._time, self._interval = number % 2**32, time % 2**32, 0
            out.u(32, self._number)
            out.u(32, self._time)
            return out

        missed = (number - self._number - 1 + 2**31) % 2**32 - 2**31
        gap = min(max(missed, 0), 65535)
        elapsed = (time - self._time + 2**31) % 2**32 - 2**31
        interval = min(max(elapsed, 0), 2**24 - 1)
        out.eg(0, gap)
        out.sg(1, interval - self._interval)
        self._number = (self._number + gap + 1) % 2**32
        self._time = (self._time + interval) % 2**32
        self._interval = interval
        return out

    def _slice(self, header: Writer) -> Slice:
        first_block = self._next_block
        coder = change_map.MapCoder(self._probabilities)
        coded, indices = self._code_blocks(coder)
        planes = [planes_of(indices[:, band]) for band in BANDS]

        header.begin("slice length")
        header.u(1, not self.blocks_left)
        if self.blocks_left:
            header.eg(6, self._next_block - first_block)
        if not self.steering.key:
            header.begin("change map")
            header.extend(coder.finish())
        if coded:
            header.begin("planes")
            for now, last in zip(planes, self._last_planes, strict=True):
                header.sg(0, now - last)
            self._last_planes = planes
        header.begin("slice check")
        header.u(24, checks.slice_check(indices, coded, self._number, self._time, self.steering))
        return Slice(self._number, coded, indices, planes, header)

    def _code_blocks(self, coder: change_map.MapCoder) -> tuple[list[tuple[int, bool]], Indices]:
        steering = self.steering
        coded: list[tuple[int, bool]] = []
        rows: list[Indices] = []
        free = self._capacity
        most_shifts = 8 * (min(self._settings.mtu, 288) - 32)

        while self.blocks_left:
            block = self._next_block
            self._next_block += 1
            context = change_map.context(self._selection, self.order[block])
            choice = self._selection.choose(block, self._means[block], steering, self._tick)
            if not steering.key:
                coder.code(context, choice is Choice.CHANGED)
            if choice is not Choice.SKIPPED:
                settled = choice is Choice.SETTLED
                qp = steering.qp_settled if settled else steering.qp_changed
                q = quantise(self._blocks[block], qp)
                coded.append((block, settled))
                rows.append(q)
                free -= int(np.count_nonzero(q) + np.count_nonzero(np.abs(q) > 511))
            if free < 128 or len(coded) == MOST_CODED_BLOCKS or coder.shifts >= most_shifts:
                break
        return coded, np.array(rows, np.int64).reshape(-1, 64)
