"""What a host can read of the side packets without the key."""

import struct
from binascii import crc_hqx
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import IntFlag

from wzcam.modes import is_one_way_side
from wzcam.transport.protocol.bits import BitReader, MalformedPacket
from wzcam.transport.protocol.layout import MAX_SIZE_1, MIN_SIZE
from wzcam_target.privacy import MAX_REGIONS, Protection

TAG_BYTES = 4
WINDOW = 16  # of unconfirmed packets, for a camera of version 1
LIVE_WINDOW, SLEEPY_WINDOW = 64, 1024  # for one that leads, without and with a latency
STATUS = b"\xb3"  # to one that leads
_LONG, _SHORT = b"\x84", 0xC0
_TRAILER_BYTES = TAG_BYTES + 2
_FIRST_AT = 28
_LONGEST_PACKET = 1472
_WORD = 0xFFFFFFFF


class Flag(IntFlag):
    ALONE = 128  # it can be read with no packet before it
    KEY = 64
    FRESH = 32  # the camera holds no packet before it
    LAST = 16  # of its frame
    REGIONS = 8
    COLOUR = 4


@dataclass(frozen=True)
class Geometry:
    width: int
    height: int
    colour: bool
    history: int  # the code remembers 2^history blocks each way
    boxes: tuple[bytes, ...]  # left, top, right, bottom, in cells of 8 pixels, or 16 with colour

    @property
    def size(self) -> tuple[int, int, bool]:
        return self.width, self.height, self.colour


@dataclass(frozen=True)
class Part:
    """One side packet, with what earlier ones imply of it."""

    packet: bytes = field(repr=False)
    header_bytes: int
    flags: Flag
    protection: Protection
    boot_id: bytes
    count: int
    number: int
    qp: int
    geometry: Geometry
    first: int = 0  # one way: the places of the blocks that it speaks for
    end: int = 0xFFFF

    @property
    def starts_key_frame(self) -> bool:
        return starts_key_frame(self.packet)

    @property
    def body(self) -> bytes:
        return self.packet[self.header_bytes : -_TRAILER_BYTES]

    @property
    def tag(self) -> bytes:
        return self.packet[-_TRAILER_BYTES:-2]

    @property
    def settled_qp(self) -> int:
        finer = 7 if Flag.KEY in self.flags and not is_one_way_side(self.packet) else 4
        return max(self.qp - finer, 0)


def is_ordered_side(packet: bytes) -> bool:
    """Say whether it is a side packet of a camera with feedback, or of a stored stream."""
    return packet.startswith(_LONG) or _is_short(packet)


def _is_short(packet: bytes) -> bool:
    return bool(packet) and packet[0] & 0xE0 == _SHORT


def starts_key_frame(packet: bytes) -> bool:
    """Say whether nothing before this packet is needed to restore its region."""
    if is_one_way_side(packet):
        return packet[_FIRST_AT : _FIRST_AT + 2] == bytes(2) and bool(packet[2] & Flag.KEY)
    return stands_alone(packet)


def stands_alone(packet: bytes) -> bool:
    at = 2 if is_one_way_side(packet) else 1
    return not _is_short(packet) and len(packet) > at and bool(packet[at] & Flag.ALONE)


def count_of(packet: bytes, expected: int) -> int:
    """Return the packet's count, taking the nearest to `expected` that fits. Checks the CRC."""
    if not 1 + _TRAILER_BYTES <= len(packet) <= _LONGEST_PACKET:
        raise MalformedPacket("a side packet has the wrong length")
    at = 3 if is_one_way_side(packet) else 2
    if stands_alone(packet):
        count = int.from_bytes(packet[at : at + 4])
    else:
        low, span = (packet[0], 32) if _is_short(packet) else (packet[at], 256)
        count = expected + (low - expected + span // 2) % span - span // 2 & _WORD
    if crc_hqx(count.to_bytes(4) + packet, 0xFFFF):
        raise MalformedPacket("a side packet is damaged")
    return count


def place_in(packet: bytes, expected: int, window: int) -> tuple[int, bytes, bool]:
    """Find the count of a packet from a camera that leads, which its CRC covers whole.

    Return that, the packet as it is stored, and whether it says that the frame before was still.
    """
    inverted = packet[:-2] + bytes(byte ^ 0xFF for byte in packet[-2:])
    for ahead in sorted(range(-window, window + 1, 32), key=abs):
        for candidate in (packet, inverted)[: 1 + (window == LIVE_WINDOW)]:
            with suppress(MalformedPacket):
                return count_of(candidate, expected + ahead), candidate, candidate is inverted
    raise MalformedPacket("a side packet is damaged")


def read_part(packet: bytes, last: Part | None) -> Part:
    """Read a packet that stands alone, or that comes straight after `last`."""
    count = count_of(packet, last.count + 1 if last else 0)
    if not stands_alone(packet) and (last is None or count != last.count + 1):
        raise MalformedPacket("a side packet lacks the one before it")
    if last and _is_short(packet):
        number = last.number + (Flag.LAST in last.flags) & _WORD
        return replace(
            last, packet=packet, header_bytes=1, flags=Flag.LAST, count=count, number=number
        )

    reader = BitReader(packet[:-_TRAILER_BYTES], 16 if is_one_way_side(packet) else 8)
    flags, protection = Flag(reader.u(6) << 2), reader.u(2)
    alone = Flag.ALONE in flags
    reader.u(32 if alone else 8)
    number, qp = reader.u(32 if alone else 16), reader.u(8)
    if alone or last is None:
        history, width, height = reader.u(4), reader.u(12), reader.u(16)
        geometry = Geometry(width, height, Flag.COLOUR in flags, history, ())
        boot_id = reader.u(96).to_bytes(12)
    else:
        number = last.number + (number - last.number) % 65536 & _WORD
        geometry, boot_id = last.geometry, last.boot_id
    span = (reader.u(16), reader.u(16)) if is_one_way_side(packet) else ()
    if Flag.REGIONS in flags:
        boxes = tuple(reader.u(32).to_bytes(4) for _ in range(reader.u(8)))
        geometry = replace(geometry, boxes=boxes)
    sized = all(MIN_SIZE[axis] <= geometry.size[axis] <= MAX_SIZE_1[axis] for axis in (0, 1))
    if not sized or qp > 51 or protection > max(Protection) or len(geometry.boxes) > MAX_REGIONS:
        raise MalformedPacket("a side packet has a value out of range")
    fields = flags, Protection(protection), boot_id, count, number, qp, geometry
    return Part(packet, reader.position // 8, *fields, *span)


def status_packet(expected: int | None, wanted: int, qp: int | None) -> bytes:
    """Confirm the packets before `expected`, and ask again for those of the mask `wanted`."""
    flags = (expected is None) << 7 | (63 if qp is None else qp)
    fields = _LONG + struct.pack(">BIH", flags, (expected or 0) & _WORD, wanted)
    return fields + crc_hqx(fields, 0xFFFF).to_bytes(2)


def leading_status(last: Part | None, wanted: Collection[int], qp: int, reply: bool) -> bytes:
    """Confirm up to `last`, and ask again for the packets that lie `wanted` past the next."""
    boot, expected = (crc_hqx(last.boot_id, 0xFFFF), last.count + 1 & _WORD) if last else (0, 0)
    fields = STATUS + struct.pack(">BHI", (last is None) << 7 | reply << 6 | qp, boot, expected)
    mask = sum(1 << bit for bit in wanted)
    fields += mask.to_bytes((mask.bit_length() + 7) // 8, "little")
    return fields + crc_hqx(fields, 0xFFFF).to_bytes(2)
