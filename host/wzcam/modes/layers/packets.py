"""Reads a layered stream's packets, as far as that needs no picture."""

import zlib
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from wzcam.errors import printable
from wzcam.modes import Mark
from wzcam.modes.layers.settings import Layers, Part
from wzcam.transport.protocol.bits import BitReader, MalformedPacket
from wzcam.transport.protocol.control import RefusedCamera, check_size
from wzcam.transport.protocol.types import StreamInfo

VERSION = 1
BASE, FIRST_PART, NAME, END = 8, 9, 14, 15
HEADER_BYTES, CRC_BYTES = 8, 4
_BASE_HEADER_BYTES = 18
_LONGEST_PACKET = 1472
_LEAST_PIECE = 64  # of a base in several pieces


@dataclass(frozen=True)
class Packet:
    identity: int  # of its stream
    number: int


@dataclass(frozen=True)
class Description:
    info: StreamInfo
    layers: Layers


@dataclass(frozen=True)
class Piece(Packet):
    """Some bytes of a base, or of its erasure code."""

    description: Description
    time_ms: int
    length: int  # of the whole base
    size: int  # of each piece; the base's last is cut short
    index: int
    data: bytes


@dataclass(frozen=True)
class Enhancement(Packet):
    part: Part
    first_place: int
    places: int
    body: bytes


@dataclass(frozen=True)
class Name(Packet):
    build_id: int
    name: str


@dataclass(frozen=True)
class End(Packet):
    """`number` counts the frames captured."""


AnyPacket: TypeAlias = Piece | Enhancement | Name | End


def part_in(packet: bytes) -> Part | None:
    """Say what a packet enhances, from its second byte alone."""
    kind = (packet[1] & 15) - FIRST_PART
    return Part(kind) if 0 <= kind < len(Part) else None


def mark_in(packet: bytes) -> Mark:
    """Raises `MalformedPacket`."""
    read = read_packet(packet)
    name = read.name if isinstance(read, Name) else None
    return Mark(read.identity, read.number, name, isinstance(read, End))


def read_packet(packet: bytes) -> AnyPacket:
    """Raises `MalformedPacket` unless the packet is whole and its header sound."""
    body, crc = packet[:-CRC_BYTES], int.from_bytes(packet[-CRC_BYTES:])
    if not HEADER_BYTES + CRC_BYTES <= len(packet) <= _LONGEST_PACKET or zlib.crc32(body) != crc:
        raise MalformedPacket("a layered packet is damaged")
    version, kind = divmod(body[1], 16)
    if version != VERSION:
        raise RefusedCamera(f"it has layered format {version}, and this wzcam reads {VERSION}")
    stream, number, rest = int.from_bytes(body[2:4]), int.from_bytes(body[4:8]), body[8:]
    if kind == BASE:
        return _read_piece(stream, number, rest)
    if kind == END and not rest:
        return End(stream, number)
    if kind == NAME and 4 <= len(rest) <= 28:
        name = printable(rest[4:].decode(errors="replace"))
        return Name(stream, number, int.from_bytes(rest[:4]), name)
    if (part := part_in(body)) is None or len(rest) < 5:
        raise MalformedPacket("an unknown layered packet")
    first_place, places = int.from_bytes(rest[:2]), int.from_bytes(rest[2:4])
    return Enhancement(stream, number, part, first_place, places, rest[4:])


def _read_piece(stream: int, number: int, rest: bytes) -> Piece:
    read, data = BitReader(rest[:_BASE_HEADER_BYTES]).u, rest[_BASE_HEADER_BYTES:]
    width, height, colour, full_range, qp, layers = map(read, (11, 11, 1, 1, 6, 3))
    length, size, frames, seconds, time_ms, index = map(read, (20, 11, 16, 16, 32, 16))
    if qp > 51 or not frames or not seconds:
        raise MalformedPacket("a stream has a value out of range")
    if not 0 < len(data) <= size <= length or size < min(length, _LEAST_PIECE):
        raise MalformedPacket("a piece does not fit its base")
    info = StreamInfo(width, height, bool(colour), qp, Fraction(frames, seconds), bool(full_range))
    check_size(width, height, Layers(layers).scale)
    return Piece(
        stream, number, Description(info, Layers(layers)), time_ms, length, size, index, data
    )
