"""Parses one-way packets, each by itself, and keeps track of the blocks that they cover."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.modes.no_feedback import FrameAssembly
from wzcam.modes.one_way.header import CRC_BYTES, End, Identity, Name, Opened, open_packet
from wzcam.modes.one_way.kernels import ELSEWHERE, SKIP, SYNDROME, read_blocks
from wzcam.transport.protocol.bits import BitReader, MalformedPacket
from wzcam.transport.protocol.codewords import MAX_LABEL_BITS, slot_count, syndrome_order
from wzcam.transport.protocol.layout import BAND_STARTS, BlockLayout, positions
from wzcam.transport.protocol.stats import BitCounts
from wzcam.transport.protocol.types import StreamInfo

STAGES = ((1, 1), (2, 2), (3, 4), (5, 6))
"""The first and last band of each codeword. The DC is always in the plain code."""
CHECK_BITS = 32
_MAX_PLANES = 13


@dataclass(frozen=True)
class Codeword:
    check: int
    bits: NDArray[np.uint8]


@dataclass(frozen=True)
class Blocks:
    """A run of a frame's blocks."""

    identity: Identity
    number: int
    time_ms: int
    gap: int  # frames before this one that the camera did not code
    qps: tuple[int, int]  # changed, settled
    first: int  # in the order of sending
    count: int  # skipped ones included
    coded: NDArray[np.int32]  # block numbers, in the order of sending
    classes: NDArray[np.uint8]  # of those
    indices: NDArray[np.int16]  # of those; a syndrome block has its DC, and an outline 3 bands
    planes: NDArray[np.int32]  # of the syndrome blocks, by position
    codewords: tuple[Codeword | None, ...]  # by stage; None if its indices are all zero
    bits: BitCounts
    link: int | None  # 0 or 1 if it belongs to one of two descriptions
    elsewhere: NDArray[np.int32]  # blocks that changed, and are left to the other description


Packet: TypeAlias = Blocks | Name | End


@lru_cache(maxsize=4)
def sending_order(width: int, height: int, colour: bool) -> NDArray[np.int32]:
    """Return the block numbers as they are sent: each plane's even rows, then each one's odd."""
    grids = BlockLayout(width, height, colour).grids
    return np.concatenate([grid[parity::2].ravel() for parity in (0, 1) for grid in grids])


class OneWayAssembly(FrameAssembly[Blocks]):
    """A lane is one of the camera's links."""

    def __init__(self, packet: Blocks) -> None:
        super().__init__()
        info = packet.identity.info
        self.number, self.packets = packet.number, [packet]
        self.follows = packet.number - packet.gap - 1  # the frame that was coded before this one
        self.links = 1 if packet.link is None else 2
        self._blocks = len(sending_order(info.width, info.height, info.colour))
        self.place(packet, packet.link or 0, packet.first, packet.count)

    @property
    def complete(self) -> bool:
        return all(map(self.has_all_from, range(self.links)))

    def has_all_from(self, link: int) -> bool:
        return self.places_in(link) == self._blocks

    def add(self, packet: Blocks) -> bool:
        """Return False for a packet that repeats or contradicts the others."""
        ours, its = ((p.link is None, p.time_ms, p.gap, p.qps) for p in (self.packets[0], packet))
        if ours != its or not self.place(packet, packet.link or 0, packet.first, packet.count):
            return False
        self.packets.append(packet)
        return True


def read_packet(packet: bytes) -> Packet:
    """Raises MalformedPacket unless the packet is whole and sound."""
    opened = open_packet(packet)
    if not isinstance(opened, Opened):
        return opened
    blocks = _read_blocks(packet[:-CRC_BYTES], opened)
    opened.rest.finish()
    return blocks


def _read_blocks(body: bytes, opened: Opened) -> Blocks:
    reader, identity, link = opened.rest, opened.identity, opened.link
    time_ms, gap = reader.u(32), reader.eg(0)
    qps, first = (reader.u(6), reader.u(6)), reader.eg(4)
    info = identity.info
    order = sending_order(info.width, info.height, info.colour)[first:]
    if max(qps) > 51 or gap > 65535:
        raise MalformedPacket("a frame has a value out of range")

    data, start = np.frombuffer(body, np.uint8), reader.position
    classes = np.empty(len(order), np.uint8)
    # A coded block takes at least two bits.
    indices = np.zeros((min(len(order), 4 * len(body)), 64), np.int16)
    count, reader.position = read_blocks(data, start, 2 if link is None else 3, classes, indices)
    if reader.position < 0:
        raise MalformedPacket("a list of blocks is invalid")
    bits = BitCounts(plain=reader.position - start, checks=8 * CRC_BYTES)
    away = classes[:count] == ELSEWHERE
    coded = np.flatnonzero((classes[:count] != SKIP) & ~away)

    blocks = np.count_nonzero(classes[coded] == SYNDROME)
    if blocks and identity.stored:
        raise MalformedPacket("a stored stream has syndromes")
    by_band = [0] + [reader.u(4) if blocks else 0 for _ in BAND_STARTS[2:]]
    planes = np.repeat(np.array(by_band, np.int32), np.diff(BAND_STARTS))
    codewords = tuple(
        _read_codeword(data, reader, int(blocks * planes[positions(*bands)].sum()), bits)
        for bands in STAGES
    )
    if max(by_band) > _MAX_PLANES:
        raise MalformedPacket("a band has too many planes")
    bits.packet_headers = 8 * (len(body) + CRC_BYTES) - bits.plain - bits.checks - bits.syndromes
    place = first, count, order[coded], classes[coded], indices[: len(coded)].copy()
    frame = identity, opened.number, time_ms, gap, qps
    return Blocks(*frame, *place, planes, codewords, bits, link, order[:count][away])


def _read_codeword(
    data: NDArray[np.uint8], reader: BitReader, label_bits: int, bits: BitCounts
) -> Codeword | None:
    if not label_bits:
        return None
    count, check = reader.u(12), reader.u(CHECK_BITS)
    if label_bits > MAX_LABEL_BITS or count > syndrome_order(slot_count(label_bits)).size:
        raise MalformedPacket("a codeword is too long")
    reader.u(count)
    bits.checks += CHECK_BITS
    bits.syndromes += count
    return Codeword(check, np.unpackbits(data)[reader.position - count : reader.position].copy())


class Coverage:
    """A block is sound from its next verified coding on, until a packet that covers it is lost."""

    def __init__(self, info: StreamInfo) -> None:
        self._order = sending_order(info.width, info.height, info.colour)
        self._sound = np.zeros(len(self._order), bool)
        self._number: int | None = None
        self.after_gap = False  # whether nothing came of the frame that was coded before this one

    @property
    def concealed_share(self) -> float:
        return 1 - int(np.count_nonzero(self._sound)) / self._sound.size

    def start_frame(self, packets: Sequence[Blocks]) -> NDArray[np.int32]:
        """Return the blocks that may have changed, and of which the packets hold nothing."""
        arrived = np.zeros(len(self._order), bool)
        for packet in packets:
            arrived[self._order[packet.first : packet.first + packet.count]] = True
        for packet in packets:
            arrived[packet.elsewhere] = False
        for packet in packets:
            arrived[packet.coded] = True
        lost = np.flatnonzero(~arrived).astype(np.int32)
        self._sound[lost] = False
        self.after_gap = (packets[0].number - packets[0].gap - 1) % 2**32 != self._number
        if self.after_gap:
            self._sound[:] = False
        self._number = packets[0].number
        return lost

    def renew(self, blocks: np.ndarray, verified: np.ndarray | bool) -> None:
        self._sound[blocks] = verified
