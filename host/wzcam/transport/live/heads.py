"""Reads the head of each slice's opening. A head can be read only after the one before it."""

from dataclasses import dataclass, replace
from itertools import pairwise

from wzcam.transport.protocol.bits import BitReader, MalformedPacket
from wzcam.transport.protocol.codewords import MAX_LABEL_BITS, SLICE_CHECK_BITS, chain_salt
from wzcam.transport.protocol.layout import BAND_STARTS, BANDS, BlockLayout
from wzcam.transport.protocol.slices import NO_BLOCKS, BlockReader, MapState
from wzcam.transport.protocol.types import CHECK_BYTES, SentStage, Slice, Steering

LONGEST_HEAD = 360  # bytes
_LONGEST_SYNDROME = 512  # bytes
_WORD = 0xFFFFFFFF


@dataclass(frozen=True, slots=True)
class Past:
    """What the camera and the host both know after a slice. It never changes, so it can be kept."""

    check: int  # the last slice's, or at first the stream's token
    map: MapState | None = None  # None until a slice has been read
    steering: Steering | None = None  # as the camera has it
    key: bool = True
    number: int = 0
    time_ms: int = 0
    interval_ms: int = 0
    dropped: int = 0
    next_block: int = 0  # 0 between frames
    starts: int = 0


@dataclass(frozen=True, slots=True)
class Head:
    header: Slice  # its `sent` has the stages, with no strings yet
    ends_stream: bool
    dropped: int  # of the frames missing before it; the others did not change
    heard: int  # the low three bits of the reply whose orders sized it
    plain_bytes: int | None  # None if it comes in syndromes
    size: int  # bytes
    after: Past

    @property
    def opening_bytes(self) -> int:
        strings = (stage.pieces * (CHECK_BYTES + stage.length) for stage in self.header.sent)
        return self.size + (self.plain_bytes or 0) + sum(strings)


class HeadReader:
    def __init__(self, layout: BlockLayout, qp_key: int) -> None:
        self._blocks = BlockReader(layout)
        self._qp_key = qp_key

    def read(self, data: bytes, past: Past) -> Head:
        """Parse the head that `data` starts with. Raises `MalformedPacket`, also if it is cut."""
        reader, end = BitReader(data), False
        if not past.next_block:
            past, end = _read_frame(reader, past)
        assert past.steering is not None
        steering = past.steering
        if past.key:
            steering = replace(steering, key=True, qp_settled=self._qp_key)
        blocks, state = NO_BLOCKS, past.map
        if not end:
            blocks, state = self._blocks.read(data, reader, steering, past.next_block, past.map)
        check = reader.u(SLICE_CHECK_BITS)
        header = replace(
            blocks,
            steering=steering,
            number=past.number,
            time_ms=past.time_ms,
            check=check,
            header_bits=reader.position,
            salt=chain_salt(past.check, past.dropped + (end << 31)),
        )
        heard, starts, plain_bytes = 0, past.starts, None
        if len(header.blocks) and reader.u(1):
            plain_bytes = reader.eg(8)
        elif len(header.blocks):
            heard = reader.u(3)
            starts = reader.u(6) if reader.u(1) else starts
            header = replace(header, sent=_read_stages(reader, header, starts))
        if reader.u(-reader.position % 8):
            raise MalformedPacket("a head's padding is not zero")
        next_block = 0 if header.ends_frame else header.first_block + header.block_count
        after = replace(past, check=check, map=state, next_block=next_block, starts=starts)
        return Head(header, end, past.dropped, heard, plain_bytes, reader.position // 8, after)


def _read_frame(reader: BitReader, past: Past) -> tuple[Past, bool]:
    """Read what only a frame's first slice says, and whether it is the end of the stream."""
    end = steered = gap = dropped = 0
    if reader.u(1):
        end, steered, gap = reader.u(1), reader.u(1), reader.eg(0)
        dropped = reader.eg(0) if gap else 0
    steering = past.steering
    if steered:
        qps, thresholds = (reader.u(6), reader.u(6)), (reader.eg(4), reader.eg(4))
        ages = reader.u(4), reader.u(4)
        steering = Steering(False, *qps, *thresholds, *ages, reader.u(4), bool(reader.u(1)))
    if steering is None or max(steering.qp_changed, steering.qp_settled) > 51 or dropped > gap:
        raise MalformedPacket("a frame's header is out of range")
    key = past.map is None
    if key:
        number, time_ms, interval_ms = reader.u(32), reader.u(32), 0
    else:
        interval_ms = past.interval_ms + reader.sg(1)
        number, time_ms = past.number + gap + 1 & _WORD, past.time_ms + interval_ms & _WORD
    frame = Past(past.check, past.map, steering, key, number, time_ms, interval_ms, dropped)
    return replace(frame, starts=past.starts), bool(end)


def _read_stages(reader: BitReader, header: Slice, starts: int) -> tuple[SentStage, ...]:
    firsts = [0, *(band for band in range(1, BANDS) if starts >> band - 1 & 1), BANDS]
    stages = []
    for first, stop in pairwise(firsts):
        widths = (BAND_STARTS[band + 1] - BAND_STARTS[band] for band in range(first, stop))
        bits = sum(map(int.__mul__, header.planes[first:stop], widths))
        pieces, length = (reader.eg(0) + 1, reader.eg(4)) if bits else (0, 0)
        blocks = len(header.blocks)
        if bits and (pieces > blocks or -(-blocks // pieces) * bits > MAX_LABEL_BITS):
            raise MalformedPacket("a stage has no such codewords")
        if length > _LONGEST_SYNDROME:
            raise MalformedPacket("a syndrome is too long")
        stages.append(SentStage(first, stop - 1, pieces, length))
    return tuple(stages)
