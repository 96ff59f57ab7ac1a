"""A host's requests: NEXT, and a round of asks, cut to fit the MTU and put together again."""

from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from wzcam.transport.protocol.bits import BitReader, BitWriter, MalformedPacket
from wzcam.transport.protocol.codewords import syndrome_length
from wzcam.transport.protocol.kernels import read_plain
from wzcam.transport.protocol.layout import BAND_STARTS, BANDS
from wzcam.transport.protocol.stats import BitCounts
from wzcam.transport.protocol.types import (
    Answer,
    Ask,
    PlainAnswer,
    PlainAsk,
    Slice,
    Steering,
    SyndromeAnswer,
    SyndromeAsk,
)

MAX_ASKS = 16  # in one packet
MAX_NUMBER = 65535  # in any field of an ask
WINDOW = 7
"""Packets in flight. Under half the labels, so a label is not reused while its answer may come."""

_LONGEST_ASK_BITS = 8 + 31 + 31 + 3 + 20 + 19
_COUNT_BITS = 14  # that open a plain answer
_USEFUL_PLAIN_BITS = 64
_PACKETS_A_LANE = 3


class BlockTooLarge(Exception):
    """One band of one block does not fit in a packet in the plain code."""


@dataclass(slots=True)
class _Syndrome:
    """A syndrome answer being gathered. `bits` has room for what fills a last byte."""

    offset: int
    bits: NDArray[np.uint8]
    size: int
    check: int = 0


@dataclass(slots=True)
class _Plain:
    """A plain answer being gathered."""

    first_rank: int
    indices: NDArray[np.int16]
    size_bits: int = 0


@dataclass(slots=True)
class Request:
    """The asks of one packet, each with the answer that it is part of."""

    room: int  # bits of the answer that are not spoken for
    body: BitWriter = field(default_factory=BitWriter)
    syndromes: list[tuple[SyndromeAsk, _Syndrome]] = field(default_factory=list)
    plain: tuple[PlainAsk, _Plain] | None = None


class Round:
    """Send what `unsent` holds and `read` each answer, until neither has anything left."""

    def __init__(self, asks: list[Ask], header: Slice, mtu: int) -> None:
        self.unsent: deque[Request] = deque()
        self._header = header
        self._mtu = mtu
        self._body_bits = 8 * (mtu - 1)
        self._parts: list[_Syndrome | _Plain] = []
        plain = []
        for ask in asks:
            _check(ask)
            if isinstance(ask, PlainAsk):
                part = _Plain(ask.first_rank, np.zeros((ask.blocks, 64), np.int16))
                self._parts.append(part)
                plain.append((ask, part))
            else:
                self._parts.append(self._add_syndrome(ask))
        # Only the camera knows how long a plain answer is, so it has to end its packet.
        for ask, part in plain:
            self._add_plain(ask, part)

    def answer_bytes(self, request: Request) -> int:
        """Return the most that the answer to `request` can hold."""
        return self._mtu if request.plain else self._mtu - request.room // 8

    def read(self, request: Request, packet: bytes, counts: BitCounts) -> None:
        """Take in an ANSWER, and queue any request that it calls for.

        A malformed answer changes nothing.
        """
        if len(packet) > self._mtu:
            raise MalformedPacket("an answer is over the MTU")
        data = np.frombuffer(packet, np.uint8)
        reader = BitReader(packet, 8)
        spans = []
        for i, (ask, part) in enumerate(request.syndromes, 1):
            check, start = reader.u(ask.check_bits), reader.position
            reader.position += ask.count
            if i == len(request.syndromes) and not request.plain:
                spare = part.offset + part.bits.size - ask.offset - ask.count
                reader.position += min(-reader.position % 8, spare)
            spans.append((check, start, reader.position))
        plain_start = reader.position
        indices = _read_plain(request.plain[0], data, reader) if request.plain else None
        plain_bits = reader.position - plain_start
        counts.packet_headers += 8 + reader.finish()

        if spans:
            bits = np.unpackbits(data)
            for (ask, part), (check, start, end) in zip(request.syndromes, spans, strict=True):
                at = ask.offset - part.offset
                part.bits[at : at + end - start] = bits[start:end]
                part.size = max(part.size, at + end - start)
                part.check |= check
                counts.checks += ask.check_bits
                counts.syndromes += end - start
        if request.plain and indices is not None:
            counts.plain += plain_bits
            self._take_plain(*request.plain, indices, plain_bits, alone=not spans)

    def answers(self) -> list[Answer]:
        return [
            SyndromeAnswer(part.check, part.bits[: part.size])
            if isinstance(part, _Syndrome)
            else PlainAnswer(part.indices, part.size_bits)
            for part in self._parts
        ]

    def _request_with_room(self, bits: int) -> Request:
        if self.unsent:
            last = self.unsent[-1]
            fits = last.room >= bits and last.body.size + _LONGEST_ASK_BITS <= self._body_bits
            if fits and not last.plain and len(last.syndromes) < MAX_ASKS:
                return last
        self.unsent.append(Request(self._body_bits))
        return self.unsent[-1]

    def _add_syndrome(self, ask: SyndromeAsk) -> _Syndrome:
        length = syndrome_length(self._header, ask.codeword)
        available = max(length - ask.offset, 0)
        count = min(ask.count, available)
        part = _Syndrome(ask.offset, np.empty(min(count + 7, available), np.uint8), count)
        offset, check_bits = min(ask.offset, length), ask.check_bits if length else 0
        if offset < ask.offset:
            part.offset = offset
        while count or check_bits:
            request = self._request_with_room(check_bits + min(count, 1))
            size = min(count, request.room - check_bits)
            fragment = SyndromeAsk(ask.codeword, check_bits, offset, size)
            write_ask(request.body, fragment)
            request.syndromes.append((fragment, part))
            request.room -= check_bits + size
            offset, count, check_bits = offset + size, count - size, 0
        return part

    def _add_plain(self, ask: PlainAsk, part: _Plain) -> None:
        blocks = min(ask.blocks, self._header.blocks.size - ask.first_rank)
        # The header has already said which bands are all zero.
        if blocks > 0 and any(self._header.planes[ask.first_band : ask.last_band + 1]):
            ask = PlainAsk(ask.first_band, ask.last_band, ask.first_rank, blocks)
            request = self._request_with_room(_COUNT_BITS + _USEFUL_PLAIN_BITS)
            write_ask(request.body, ask)
            request.plain = ask, part

    def _take_plain(
        self, ask: PlainAsk, part: _Plain, indices: NDArray[np.int16], bits: int, alone: bool
    ) -> None:
        delivered, at = len(indices), ask.first_rank - part.first_rank
        part.indices[at : at + delivered] |= indices
        part.size_bits += bits
        first, left = ask.first_rank + delivered, ask.blocks - delivered
        if not left:
            return
        if not delivered and alone:
            if ask.first_band == ask.last_band:
                raise BlockTooLarge
            # Bands grow towards the last, so taking that one off comes nearest to halving.
            self._add_plain(replace(ask, last_band=ask.last_band - 1), part)
            self._add_plain(replace(ask, first_band=ask.last_band), part)
            return
        # A long answer is fetched in lanes that run side by side. Each lane ends on a part-filled
        # packet, so each is several packets long.
        lanes = 1
        if delivered and ask.first_rank == part.first_rank:
            packets = left * bits // (delivered * self._body_bits)
            lanes = max(min(packets // _PACKETS_A_LANE, WINDOW), 1)
        for lane in range(lanes):
            start, stop = left * lane // lanes, left * (lane + 1) // lanes
            self._add_plain(replace(ask, first_rank=first + start, blocks=stop - start), part)


def _read_plain(ask: PlainAsk, data: NDArray[np.uint8], reader: BitReader) -> NDArray[np.int16]:
    delivered = reader.u(_COUNT_BITS)
    if delivered > ask.blocks:
        raise MalformedPacket("a plain answer has more blocks than were asked for")
    indices = np.zeros((delivered, 64), np.int16)
    start, stop = BAND_STARTS[ask.first_band], BAND_STARTS[ask.last_band + 1]
    reader.position = read_plain(data, reader.position, start, stop, indices)
    if reader.position < 0:
        raise MalformedPacket("a plain answer does not decode")
    return indices


def _check(ask: Ask) -> None:
    """Refuse what a camera would ignore, which would otherwise look like a dead link."""
    if isinstance(ask, PlainAsk):
        valid = 0 <= ask.first_band <= ask.last_band < BANDS and ask.first_rank >= 0
    else:
        codeword = ask.codeword
        valid = (
            0 <= codeword.first_band <= codeword.last_band < BANDS
            and 0 <= codeword.piece < codeword.pieces <= MAX_NUMBER
            and ask.check_bits in range(0, 32, 4)
            and min(ask.offset, ask.count) >= 0
        )
    if not valid:
        raise ValueError(f"{ask} is out of range")


def next_packet(sequence: int, steering: Steering, last: Steering | None) -> bytes:
    """Return the NEXT that starts a frame. `last` is the steering that the camera already has."""
    writer = BitWriter()
    writer.u(0x80 | sequence << 4, 8)
    more = steering.key or last is None or _lasting(steering) != _lasting(last)
    writer.u(int(steering.key), 1)
    writer.u(steering.qp_changed, 6)
    writer.u(int(more), 1)
    if more:
        writer.u(steering.qp_settled, 6)
        writer.eg(steering.near_threshold, 4)
        writer.eg(steering.far_threshold, 4)
        writer.u(steering.settle_age, 4)
        writer.u(steering.refresh_log2, 4)
    # A camera ignores what is out of range, which would look like a dead link.
    qp = max(steering.qp_changed, steering.qp_settled)
    if qp > 51 or max(steering.near_threshold, steering.far_threshold) >= 1 << 18:
        raise ValueError(f"{steering} is out of range")
    for ask in steering.opening:
        write_ask(writer, ask)
    return writer.to_bytes()


def continue_packet(sequence: int) -> bytes:
    """Return the NEXT for a frame's further slice, whose steering is not used."""
    return bytes([0x80 | sequence << 4, 0])


def write_ask(writer: BitWriter, ask: Ask) -> None:
    """Add one ask to the body of a request."""
    if isinstance(ask, PlainAsk):
        writer.u(0b11 << 6 | ask.first_band << 3 | ask.last_band, 8)
        writer.eg(ask.first_rank, 0)
        writer.eg(ask.blocks, 6)
        return
    codeword = ask.codeword
    writer.u(0b10 << 6 | codeword.first_band << 3 | codeword.last_band, 8)
    writer.eg(codeword.pieces - 1, 0)
    writer.eg(codeword.piece, 0)
    writer.u(ask.check_bits // 4, 3)
    writer.eg(ask.offset, 5)
    writer.eg(ask.count, 6)


def _lasting(steering: Steering) -> tuple[int, ...]:
    return (
        steering.qp_settled,
        steering.near_threshold,
        steering.far_threshold,
        steering.settle_age,
        steering.refresh_log2,
    )
