"""Slice headers, and the copy of the camera's state that it takes to read them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wzcam.transport.protocol.bits import BitReader, MalformedPacket
from wzcam.transport.protocol.codewords import SLICE_CHECK_BITS, syndrome_length
from wzcam.transport.protocol.kernels import OLDEST, SETTLED, read_change_map
from wzcam.transport.protocol.layout import BANDS, BlockLayout
from wzcam.transport.protocol.types import Slice, Steering, SyndromeAnswer

_START = np.array([256, 3072, 9216, 16384, 23552, 28672, 32000], np.int32)
_START_CHANCES = np.tile(_START[np.indices((3, 3, 3)).sum(axis=0)].ravel(), 2)
_MAX_CODED = 8192
_MAX_PLANES = 13
_WORD = 0xFFFFFFFF


def _neighbours(layout: BlockLayout) -> NDArray[np.int32]:
    """List the blocks of each block's context, with `layout.count` where there is none."""
    table = np.full((layout.count, 6), layout.count, np.int32)
    for grid in layout.grids:
        table[grid[:, 1:], 0] = grid[:, :-1]
        table[grid[1:], 1] = grid[:-1]
    luma, *chroma = layout.grids
    table[luma[:, :-1], 2] = luma[:, 1:]
    table[luma[:-1], 3] = luma[1:]
    for grid in chroma:
        for corner in range(4):
            covered = luma[corner // 2 :: 2, corner % 2 :: 2]
            table[grid[: covered.shape[0], : covered.shape[1]], 2 + corner] = covered
    return table


NO_BLOCKS = Slice(
    steering=Steering(False, 0, 0, 0, 0, 0, 0),
    number=0,
    time_ms=0,
    first_block=0,
    block_count=0,
    ends_frame=False,
    blocks=np.empty(0, np.int32),
    settled=np.empty(0, np.bool_),
    planes=(0,) * BANDS,
    check=0,
    map_bits=0,
    header_bits=0,
)


@dataclass(frozen=True, slots=True)
class MapState:
    """What a camera carries from one slice's blocks to the next. Its arrays never change."""

    ages: NDArray[np.uint8]  # by block, and then one for "no block"
    chances: NDArray[np.int32]
    planes: tuple[int, ...] = (0,) * BANDS
    tick: int = 0


class BlockReader:
    """Reads the part of a header that says which blocks are coded, in either version."""

    def __init__(self, layout: BlockLayout) -> None:
        self._layout = layout
        self._neighbours = _neighbours(layout)
        self._fresh = MapState(np.full(layout.count + 1, OLDEST, np.uint8), _START_CHANCES)

    def read(
        self,
        data: bytes,
        reader: BitReader,
        steering: Steering,
        first_block: int,
        state: MapState | None,
    ) -> tuple[Slice, MapState]:
        """Return a slice that has only its blocks filled in, and the state after it."""
        if state is None or (steering.key and not first_block):
            state = self._fresh
        elif not first_block:
            state = replace(state, tick=state.tick + 1)
        left = self._layout.count - first_block
        ends_frame = bool(reader.u(1))
        block_count = left if ends_frame else reader.eg(6)
        if not ends_frame and not 0 < block_count < left:
            raise MalformedPacket("a slice does not fit the frame")
        map_start = reader.position
        fates = np.full(block_count, SETTLED, np.uint8)
        if not steering.key:
            state = replace(state, ages=state.ages.copy(), chances=state.chances.copy())
            reader.position = read_change_map(
                np.frombuffer(data, np.uint8),
                map_start,
                first_block,
                self._neighbours,
                self._layout.plane,
                state.ages,
                state.chances,
                steering.settle_age,
                steering.refresh_log2,
                steering.border,
                state.tick,
                fates,
            )
        map_bits = reader.position - map_start
        (coded,) = fates.nonzero()
        if coded.size:
            state = replace(state, planes=tuple([last + reader.sg(0) for last in state.planes]))
        if coded.size > _MAX_CODED or min(state.planes) < 0 or max(state.planes) > _MAX_PLANES:
            raise MalformedPacket("a slice holds more than a camera can")
        blocks = replace(
            NO_BLOCKS,
            steering=steering,
            first_block=first_block,
            block_count=block_count,
            ends_frame=ends_frame,
            blocks=(coded + first_block).astype(np.int32),
            settled=fates[coded] == SETTLED,
            planes=state.planes if coded.size else (0,) * BANDS,
            map_bits=map_bits,
        )
        return blocks, state


class SliceReader:
    """Reads the SLICE packets of version 1 in order. A malformed one changes nothing."""

    def __init__(self, layout: BlockLayout, mtu: int) -> None:
        self._blocks = BlockReader(layout)
        self._mtu = mtu
        self._state: MapState | None = None
        self._number = self._time_ms = self._interval_ms = 0

    def read(self, packet: bytes, steering: Steering, first_block: int) -> Slice:
        """Parse the slice that starts at `first_block` of the frame that got `steering`."""
        reader = BitReader(packet, 8)
        number, time_ms, interval_ms = self._number, self._time_ms, self._interval_ms
        if first_block == 0 and steering.key:
            number, time_ms, interval_ms = reader.u(32), reader.u(32), 0
        elif first_block == 0:
            gap = reader.eg(0)
            interval_ms += reader.sg(1)
            if gap > 65535 or not 0 <= interval_ms < 1 << 24:
                raise MalformedPacket("a frame's number or time is out of range")
            number, time_ms = (number + gap + 1) & _WORD, (time_ms + interval_ms) & _WORD
        header, state = self._blocks.read(packet, reader, steering, first_block, self._state)
        check = reader.u(SLICE_CHECK_BITS)
        header = replace(
            header, number=number, time_ms=time_ms, check=check, header_bits=reader.position - 8
        )
        if first_block == 0 and steering.opening:
            header = replace(header, opening=self._read_opening(packet, reader, header))
        reader.finish()
        self._number, self._time_ms, self._interval_ms = number, time_ms, interval_ms
        self._state = state
        return header

    def _read_opening(
        self, packet: bytes, reader: BitReader, header: Slice
    ) -> tuple[SyndromeAnswer | None, ...]:
        """Read the answers to the asks that rode on the NEXT."""
        bits = np.unpackbits(np.frombuffer(packet, np.uint8))
        answers: list[SyndromeAnswer | None] = []
        for number, ask in enumerate(header.steering.opening, 1):
            length = syndrome_length(header, ask.codeword)
            room = 8 * self._mtu - reader.position - ask.check_bits
            if not length or room < 0:
                answers.append(None)
                continue
            check, start = reader.u(ask.check_bits), reader.position
            blocks = len(range(ask.codeword.piece, header.blocks.size, ask.codeword.pieces))
            count = (ask.count * blocks + 15) >> 4
            if number == len(header.steering.opening):
                count += -(start + count) % 8
            reader.position += min(count, max(length - ask.offset, 0), room)
            answers.append(SyndromeAnswer(check, bits[start : reader.position]))
        return tuple(answers)
