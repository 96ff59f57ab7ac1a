"""The container: records between zero bytes, each with a CRC that chains it to the one before."""

import re
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import BinaryIO

from wzcam.errors import BadRecord, printable
from wzcam.transport.link.framing import frame, unframe
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.control import RefusedCamera, check_size, join_profile, split_profile
from wzcam.transport.protocol.layout import is_large
from wzcam.transport.protocol.types import StreamInfo

VERSION = 1
WIDE_VERSION = 2  # of a STREAM record whose rate or size is past those of version 1
OPEN, STREAM, KEY, FRAME, CONCEALED, REFRESH, CLOSE, PARTIAL = range(1, 9)
ENTRY_POINTS = (KEY, REFRESH)  # decoding can start at these
WITH_CODES = (*ENTRY_POINTS, FRAME, PARTIAL)
OPTIONAL = 0x80  # kinds from here on may be skipped by a reader that does not know them
PRIVATE = OPTIONAL  # side packets of the frame that follows
MOST_SIDE_BYTES = 1 << 26  # before one frame
MAGIC = b"wzcam recording "
LONGEST_RECORD = 1 << 24
STAMP = struct.Struct(">IIQ")  # frame number, camera time, wall-clock time

_STREAMS = {VERSION: struct.Struct(">BQHHBBHHI"), WIDE_VERSION: struct.Struct(">BQHHBBHII")}
_SIDE_PACKETS = 1024  # in a record
_READ_BYTES = 1 << 16
_RUNS = re.compile(rb"\0+|[^\0]+")


class Unsupported(Exception):
    """A sound record that this version must not go past."""


@dataclass(frozen=True)
class Stream:
    """One camera's run with one set of settings."""

    identity: int
    info: StreamInfo


def pack(kind: int, body: bytes, chain: int) -> tuple[bytes, int]:
    """Return a record's bytes, and the `chain` for the next."""
    data = bytes([kind]) + body
    chain = zlib.crc32(data, 0 if kind in (OPEN, STREAM) else chain)
    return frame(data + chain.to_bytes(4, "big")), chain


SIGNATURE = pack(OPEN, MAGIC + bytes([VERSION]), 0)[0]


def unpack(chunk: bytes, chain: int | None) -> tuple[int, bytes, int] | None:
    """Return kind, body and the next chain; or None if the record is damaged or out of place."""
    data = unframe(chunk)
    if data is None or len(data) < 5:
        return None
    if data[0] in (OPEN, STREAM):
        chain = 0
    if chain is None or zlib.crc32(data[:-4], chain) != int.from_bytes(data[-4:], "big"):
        return None
    return data[0], data[1:-4], int.from_bytes(data[-4:], "big")


def chunks(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """Yield each run of bytes other than zero, with its offset.

    A stretch too long for a record, with no zero or with nothing else, comes out empty.
    """
    held, position, yielded_to = bytearray(), 0, 0
    while data := file.read(_READ_BYTES):
        for run in _RUNS.findall(data):
            if run[0]:
                held += run
            elif held:
                yield position - len(held), bytes(held)
                held.clear()
                yielded_to = position
            position += len(run)
        if position - yielded_to > LONGEST_RECORD:
            yield yielded_to, b""  # now, for the stretch may never end
            held.clear()
            yielded_to = position
    if held:
        yield position - len(held), bytes(held)


def write_side(packets: Sequence[bytes]) -> Iterator[bytes]:
    """Yield the bodies of PRIVATE records."""
    for start in range(0, len(packets), _SIDE_PACKETS):
        some = packets[start : start + _SIDE_PACKETS]
        yield b"".join(len(packet).to_bytes(2) + packet for packet in some)


def read_side(body: bytes) -> Iterator[bytes]:
    """Yield a PRIVATE record's packets. Each has its own check, so a bad length does no harm."""
    at = 0
    for _ in range(_SIDE_PACKETS):
        if length := int.from_bytes(body[at : at + 2]):
            yield body[at + 2 : at + 2 + length]
        if (at := at + 2 + length) >= len(body):
            return


def check_version(version: bytes, newest: int = VERSION) -> int:
    number = int.from_bytes(version, "big")
    if not VERSION <= number <= newest:
        raise Unsupported(f"it has recording format {number}, and this wzcam reads {newest}")
    return number


def write_stream(stream: Stream) -> bytes:
    info = stream.info
    flags = info.colour << 7 | info.full_range << 6 | bool(info.profile) << 5
    rate = info.rate.numerator, info.rate.denominator
    wide = info.rate.denominator > 0xFFFF or is_large(info.width, info.height)
    version = WIDE_VERSION if wide else VERSION
    fields = version, stream.identity, info.width, info.height, flags, info.qp, *rate
    return _STREAMS[version].pack(*fields, info.build_id) + join_profile(
        info.profile, info.name.encode()[:255]
    )


def read_stream(body: bytes) -> Stream:
    fields = _STREAMS[version := check_version(body[:1], WIDE_VERSION)]
    if len(body) < fields.size:
        raise BadRecord("a stream header has the wrong length")
    _, identity, width, height, flags, qp, frames, seconds, build_id = fields.unpack_from(body)
    try:
        profile, name = split_profile(body[fields.size :], present=bool(flags & 0x20))
        check_size(width, height, version=version)
    except RefusedCamera as error:
        raise Unsupported(str(error)) from error
    except MalformedPacket as error:
        raise BadRecord(str(error)) from error
    if len(name) > 255:
        raise BadRecord("a stream header has the wrong length")
    if flags & 0x1F or qp > 51 or not frames or not seconds:
        raise BadRecord("a stream header has a value out of range")
    info = StreamInfo(
        width,
        height,
        colour=bool(flags & 0x80),
        qp=qp,
        rate=Fraction(frames, seconds),
        full_range=bool(flags & 0x40),
        build_id=build_id,
        name=printable(name.decode(errors="replace")),
        profile=profile,
    )
    return Stream(identity, info)
