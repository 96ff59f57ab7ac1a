"""The camera's packets that carry no picture: HELLO, WAIT and END."""

import struct
from dataclasses import dataclass
from fractions import Fraction

from wzcam.errors import printable
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.layout import MAX_SIZE, MAX_SIZE_1, MIN_SIZE
from wzcam.transport.protocol.types import StreamInfo

HELLO, WAIT, END, ONE_WAY, RESERVED = 0x80, 0x81, 0x82, 0x83, 0xF1
BYE = b"\x81"  # the host's answer to END
VERSION = 1
CLASSIC, LAYERED = 1, 2  # the first byte of a profile
_HELLO_START = b"\x80WZ"
_HELLO_FIELDS = struct.Struct(">4xHHBBHHHII")
_NAME_BYTES = 24
_PRIVATE = 0xC0  # added to qp: two bits, so that one damaged bit neither sets nor clears it


class RefusedCamera(MalformedPacket):
    """A HELLO whose sender cannot be served, for a reason worth showing."""


@dataclass(frozen=True)
class Hello:
    info: StreamInfo
    started: bool
    sequence: int


def check_size(width: int, height: int, scale: int = 1, *, version: int = 1) -> None:
    """Refuse a picture that is too large for its format, or too small to be shrunk by `scale`."""
    least = scale * MIN_SIZE[0], scale * MIN_SIZE[1]
    most = MAX_SIZE_1 if version == 1 else MAX_SIZE
    if not (least[0] <= width <= most[0] and least[1] <= height <= most[1]):
        limits = "{}x{} to {}x{}".format(*least, *most)
        raise RefusedCamera(f"its size, {width}x{height}, is outside {limits}")


def read_hello(packet: bytes) -> Hello:
    """Parse a HELLO. The camera's name comes back safe to print."""
    if not packet.startswith(_HELLO_START) or len(packet) < 4:
        raise MalformedPacket("not a HELLO")
    if packet[3] != VERSION:
        raise RefusedCamera(f"it speaks wire format {packet[3]}, and this host 1 and 2")
    if len(packet) < _HELLO_FIELDS.size:
        raise MalformedPacket("a HELLO has the wrong length")
    fields = _HELLO_FIELDS.unpack_from(packet)
    width, height, flags, qp, mtu, frames, seconds, build_id, bitrate = fields
    if private := qp >= _PRIVATE:
        qp -= _PRIVATE
    profile, name = split_profile(packet[_HELLO_FIELDS.size :], present=bool(flags & 1))
    if len(name) > _NAME_BYTES:
        raise MalformedPacket("a HELLO has the wrong length")
    check_size(width, height)
    if qp > 51 or not 64 <= mtu <= 1472 or not frames or not seconds:
        raise MalformedPacket("a HELLO has a value out of range")
    info = StreamInfo(
        width,
        height,
        colour=bool(flags & 0x80),
        qp=qp,
        rate=Fraction(frames, seconds),
        full_range=bool(flags & 0x40),
        mtu=mtu,
        overlap=bool(flags & 2),
        build_id=build_id,
        bitrate=bitrate,
        name=printable(name.decode(errors="replace")),
        profile=profile,
        private=private,
    )
    return Hello(info, started=bool(flags & 0x20), sequence=flags >> 2 & 7)


def write_hello(hello: Hello) -> bytes:
    info = hello.info
    flags = info.colour << 7 | info.full_range << 6 | hello.started << 5 | hello.sequence << 2
    flags |= info.overlap << 1 | bool(info.profile)
    rate = info.rate.numerator, info.rate.denominator
    qp = info.private * _PRIVATE + info.qp
    fields = info.width, info.height, flags, qp, info.mtu, *rate, info.build_id, info.bitrate
    head = _HELLO_START + bytes([VERSION]) + _HELLO_FIELDS.pack(*fields)[4:]
    return head + join_profile(info.profile, info.name.encode())


def join_profile(profile: bytes, name: bytes) -> bytes:
    return (bytes([len(profile)]) if profile else b"") + profile + name


def split_profile(data: bytes, present: bool) -> tuple[bytes, bytes]:
    """Part a profile's settings from the name that follows them."""
    if not present:
        return b"", data
    if not data or not 0 < data[0] < len(data):
        raise MalformedPacket("a profile's settings have the wrong length")
    return data[1 : 1 + data[0]], data[1 + data[0] :]


def read_end(packet: bytes) -> int:
    """Return the number of frames captured."""
    if len(packet) != 5:
        raise MalformedPacket("an END has the wrong length")
    return int.from_bytes(packet[1:], "big")
