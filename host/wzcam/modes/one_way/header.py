"""What all one-way packets start with, and the two kinds that carry no picture."""

import zlib
from dataclasses import dataclass
from fractions import Fraction

from wzcam.errors import printable
from wzcam.modes import DESCRIPTIONS, Mark, is_one_way, link_of
from wzcam.transport.protocol.bits import BitReader, MalformedPacket
from wzcam.transport.protocol.control import RefusedCamera, check_size
from wzcam.transport.protocol.types import StreamInfo

VERSIONS = (1, 2)  # the second is for pictures past the sizes of the first
CRC_BYTES = 4
_BLOCKS, _NAME, _END = range(3)
_NAME_ON_TWO_LINKS = 6
_LONGEST_PACKET = 1472


@dataclass(frozen=True)
class Identity:
    """What every packet says of its stream."""

    stream: int
    info: StreamInfo
    stored: bool
    refresh: int


@dataclass(frozen=True)
class Name:
    identity: Identity
    number: int
    build_id: int
    name: str


@dataclass(frozen=True)
class End:
    identity: Identity
    number: int  # of frames captured


@dataclass(frozen=True)
class Opened:
    """A packet of blocks, read as far as its frame number."""

    identity: Identity
    number: int
    rest: BitReader
    link: int | None = None  # 0 or 1 if it belongs to one of two descriptions


def mark_in(packet: bytes) -> Mark:
    """Raises `MalformedPacket`."""
    opened = open_packet(packet)
    name = opened.name if isinstance(opened, Name) else None
    two_links = packet[1] & 15 in (*DESCRIPTIONS, _NAME_ON_TWO_LINKS)
    return Mark(opened.identity, opened.number, name, isinstance(opened, End), two_links)


def open_packet(packet: bytes) -> Opened | Name | End:
    """Raises MalformedPacket unless the packet is whole and its header sound."""
    body, crc = packet[:-CRC_BYTES], int.from_bytes(packet[-CRC_BYTES:], "big")
    if len(packet) > _LONGEST_PACKET or not is_one_way(body) or zlib.crc32(body) != crc:
        raise MalformedPacket("a one-way packet is damaged")
    reader = BitReader(body, 8)
    version, kind = reader.u(4), reader.u(4)
    if version not in VERSIONS:
        raise RefusedCamera(f"it has one-way format {version}, and this wzcam reads 1 and 2")
    identity, number = _read_identity(reader, version), reader.u(32)
    if kind == _BLOCKS:
        return Opened(identity, number, reader)
    if kind in DESCRIPTIONS and not identity.stored:
        return Opened(identity, number, reader, link_of(packet))
    result: Name | End = End(identity, number)
    if kind in (_NAME, _NAME_ON_TWO_LINKS):
        build_id, length = reader.u(32), reader.u(5)
        name = reader.u(8 * length).to_bytes(length, "big").decode(errors="replace")
        result = Name(identity, number, build_id, printable(name))
    elif kind != _END:
        raise MalformedPacket("an unknown one-way packet")
    reader.finish()
    return result


def _read_identity(reader: BitReader, version: int) -> Identity:
    stream, width, height = reader.u(24), reader.u(10 + version), reader.u(10 + version)
    check_size(width, height, version=version)
    colour, full_range, stored = (bool(reader.u(1)) for _ in range(3))
    qp, refresh = reader.u(6), reader.eg(4) + 1
    frames, seconds = reader.eg(4) + 1, reader.eg(0) + 1
    if qp > 51 or refresh > 255 or max(frames, seconds) > 65535:
        raise MalformedPacket("a stream has a value out of range")
    info = StreamInfo(width, height, colour, qp, Fraction(frames, seconds), full_range)
    return Identity(stream, info, stored, refresh)
