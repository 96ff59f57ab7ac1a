"""Reads a camera's packets, and writes the host's."""

from binascii import crc_hqx
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction

from wzcam.errors import printable
from wzcam.transport.protocol.bits import BitReader, BitWriter, MalformedPacket
from wzcam.transport.protocol.control import HELLO, check_size
from wzcam.transport.protocol.types import Sizing, Steering, StreamInfo

VERSION = 2
REPLY, WELCOME, RESTART = 0xB0, 0xB1, 0xB2
OFFSETS = 1 << 20  # a packet has this many of the byte stream's places, and then starts again
LONGEST_REPLY = 256  # bytes
LONGEST_ANSWER = 65535  # bytes
PLAIN_STRING = 7  # in place of a stage's number
HEADER_BYTES = 6  # of DATA and CALL

_HELLO_START = b"\x80WZ" + bytes([VERSION])
_DESCRIPTION_BYTES = 33  # with its CRC, and without the name
_NAME_BYTES = 24
_CALLERS = 64  # whose descriptions may be coming in parts at one time
_LONGEST_WAIT_MS = 1 << 22


def is_hello(packet: bytes) -> bool:
    return packet.startswith(_HELLO_START)


def stream_of(packet: bytes) -> int | None:
    """Return the stream's id if this is DATA or a CALL."""
    at = int(packet[:1] == bytes([HELLO]))  # a probe
    if len(packet) < at + HEADER_BYTES or packet[at] >> 4 != 9:
        return None
    return int.from_bytes(packet[at + 1 : at + 3])


def is_live(packet: bytes) -> bool:
    """Say whether a camera that speaks version 2 sent it."""
    return is_hello(packet) or stream_of(packet) is not None


def is_call(packet: bytes) -> bool:
    """Say whether it is a HELLO or a CALL, which a host answers at once."""
    return is_live(packet) and (packet[0] == HELLO or packet[0] >> 2 & 3 == State.CALL)


def is_from_host(packet: bytes) -> bool:
    """Say whether a host sent it. On a shared line, a host hears its own packets."""
    return len(packet) > 0 and REPLY <= packet[0] <= RESTART


@dataclass(frozen=True)
class Description:
    info: StreamInfo
    last_stream: int  # the id of the stream that the camera lost, or 0 after a start
    crc: int


class Greetings:
    """Puts descriptions together from their parts, for each sender."""

    def __init__(self) -> None:
        self._parts: dict[Hashable, dict[int, bytes]] = {}

    def add(self, packet: bytes, sender: Hashable) -> Description | None:
        """Take a HELLO, and return the description once it is whole."""
        if len(packet) <= len(_HELLO_START) + 1:
            raise MalformedPacket("a HELLO is too short")
        flags, body = packet[4], packet[5 : 5 + _DESCRIPTION_BYTES + _NAME_BYTES + 1]
        private, part, last = flags >> 6, flags >> 3 & 7, flags & 7
        if part > last or private in (1, 2):
            raise MalformedPacket("a HELLO is damaged")
        parts = self._parts.pop(sender, {}) | {part: body}
        if all(number in parts for number in range(last + 1)):
            return _read_description(b"".join(parts[n] for n in range(last + 1)), bool(private))
        self._parts[sender] = parts
        if len(self._parts) > _CALLERS:
            del self._parts[next(iter(self._parts))]
        return None


def _read_description(data: bytes, private: bool) -> Description:
    if not 0 <= len(data) - _DESCRIPTION_BYTES <= _NAME_BYTES or crc_hqx(data, 0xFFFF):
        raise MalformedPacket("a description is damaged")
    reader = BitReader(data)
    width, height, colour, full_range, qp, mtu = map(reader.u, (12, 12, 1, 1, 6, 16))
    frames, seconds, build_id, bitrate = map(reader.u, (16, 24, 32, 32))
    latency_ms, heartbeat_ms, ring, last_stream = map(reader.u, (24, 32, 24, 16))
    check_size(width, height, version=2)
    legal = qp <= 51 and 33 <= mtu <= 1472 and frames and 0 < seconds <= 86400
    if not (legal and latency_ms <= 3_600_000 and heartbeat_ms <= 86_400_000 and ring <= 1 << 19):
        raise MalformedPacket("a description has a value out of range")
    info = StreamInfo(
        width,
        height,
        colour=bool(colour),
        qp=qp,
        rate=Fraction(frames, seconds),
        full_range=bool(full_range),
        mtu=mtu,
        build_id=build_id,
        name=printable(data[_DESCRIPTION_BYTES - 2 : -2].decode(errors="replace")),
        bitrate=bitrate,
        private=private,
        version=VERSION,
        latency_s=latency_ms / 1000,
        heartbeat_s=heartbeat_ms / 1000,
        ring=ring,
    )
    return Description(info, last_stream, int.from_bytes(data[-2:]))


class State(IntEnum):
    MORE = 0  # another packet follows at once
    DONE = 1
    BLOCKED = 2  # and it can take no frame until it hears from the host
    CALL = 3


@dataclass(frozen=True, slots=True)
class Message:
    """DATA or a CALL. `heard` and `offset` are low bits."""

    stream: int
    state: State
    heard: int
    offset: int
    payload: bytes = b""
    answer_at: int | None = None  # the place in the answer at which the payload starts
    ended: bool = False
    crowded: bool = False
    still: int = 0  # frames since the last coded one


def read_message(packet: bytes) -> Message:
    stream = stream_of(packet)
    if stream is None:
        raise MalformedPacket("an unknown packet")
    probe = packet[0] == HELLO
    packet = packet[probe:]
    state, flags = State(packet[0] >> 2 & 3), packet[0] & 3
    place, rest = divmod(int.from_bytes(packet[3:HEADER_BYTES]), OFFSETS), packet[HEADER_BYTES:]
    if state == State.CALL:
        if crc_hqx(packet, stream):
            raise MalformedPacket("a CALL is damaged")
        still = BitReader(rest[:-2]).eg(0)
        return Message(stream, state, *place, b"", None, bool(flags & 2), bool(flags & 1), still)
    if probe or flags == 3 or (flags == 2 and len(rest) < 2):
        raise MalformedPacket("DATA is damaged")
    if flags == 2:
        return Message(stream, state, *place, rest[2:], int.from_bytes(rest[:2]))
    return Message(stream, state, *place, rest, 0 if flags else None)


@dataclass(frozen=True)
class Pacing:
    """When the camera may speak. The times are in seconds."""

    window: int  # frames that a live camera may hold
    patience_s: float  # how long it waits for a reply
    callback_s: float  # when it calls again; or live, how long an answer may wait for a frame
    rest_s: float  # the least time between coded frames


@dataclass(frozen=True)
class Orders:
    steering: Steering
    sizing: Sizing
    pacing: Pacing


@dataclass(frozen=True, slots=True)
class TopUp:
    place: int  # of its slice, among those that are not confirmed
    stage: int
    piece: int | None  # None for each in turn
    offset: int  # in bytes, past what the opening held
    count: int


@dataclass(frozen=True, slots=True)
class Repeat:
    offset: int  # from the start of the oldest slice that is not confirmed
    count: int


def write_welcome(description: Description, token: int, qp_key: int, orders: Orders) -> bytes:
    writer = BitWriter()
    writer.u(WELCOME, 8)
    writer.u(token, 32)
    writer.u(qp_key, 6)
    for section in _sections(orders):
        writer.append(section)
    return _with_crc(writer.to_bytes(), description.crc)


def welcomed_stream(packet: bytes) -> int | None:
    """Return the id of the stream that a host's packet starts, if it is a WELCOME."""
    return int.from_bytes(packet[3:5]) if packet[:1] == bytes([WELCOME]) else None


def welcome_token(welcome: bytes) -> int:
    return int.from_bytes(welcome[1:5])


def write_restart(call: Message) -> bytes:
    place = call.heard * OFFSETS + call.offset
    return _with_crc(bytes([RESTART]) + place.to_bytes(3), call.stream)


class ReplyWriter:
    """Takes orders and asks for as long as they fit."""

    def __init__(self, number: int, confirmed: int, urgent: bool, mtu: int) -> None:
        self._writer = BitWriter()
        self._room = 8 * (min(mtu, LONGEST_REPLY) - 2)
        self._place = 0
        for value, bits in ((REPLY, 8), (number % 256, 8), (confirmed % 4096, 12), (urgent, 1)):
            self._writer.u(value, bits)

    def add_orders(self, orders: Orders, standing: Orders | None) -> None:
        """Write those that differ from the `standing` ones. This comes first, and always fits."""
        before: Sequence[BitWriter | None] = _sections(standing) if standing else [None] * 3
        for section, old in zip(_sections(orders), before, strict=True):
            self._writer.u(section != old, 1)
            if section != old:
                self._writer.append(section)

    def add_ask(self, ask: TopUp | Repeat) -> bool:
        """Return False if there is no room. Top-ups come in the order of their slices."""
        bits = BitWriter()
        bits.u(2 | isinstance(ask, Repeat), 2)
        if isinstance(ask, Repeat):
            bits.eg(ask.offset, 8)
            bits.eg(ask.count - 1, 8)
        else:
            bits.eg(ask.place - self._place, 0)
            bits.u(ask.stage, 3)
            bits.eg(0 if ask.piece is None else ask.piece + 1, 0)
            bits.eg(ask.offset, 0)
            bits.eg(ask.count - 1, 2)
        if self._writer.size + bits.size > self._room:
            return False
        self._writer.append(bits)
        if isinstance(ask, TopUp):
            self._place = ask.place
        return True

    def finish(self, stream: int) -> bytes:
        return _with_crc(self._writer.to_bytes(), stream)


def _sections(orders: Orders) -> list[BitWriter]:
    steering, sizing, pacing = sections = [BitWriter() for _ in range(3)]
    steering.u(orders.steering.qp_changed << 6 | orders.steering.qp_settled, 12)
    steering.eg(orders.steering.near_threshold, 4)
    steering.eg(orders.steering.far_threshold, 4)
    steering.u(orders.steering.settle_age << 4 | orders.steering.refresh_log2, 8)
    steering.u(orders.steering.detail_gain_q6 << 1 | orders.steering.border, 5)
    sizing.u(sum(1 << first - 1 for first, _ in orders.sizing.stages[1:]), 6)
    sizing.u(orders.sizing.margin_q3, 6)
    for gain_q8 in orders.sizing.gains_q8:
        sizing.u(gain_q8, 10)
    pacing.eg(min(orders.pacing.window, 256) - 1, 2)
    pacing.eg(min(max(_ms(orders.pacing.patience_s), 1), 65535), 6)
    pacing.eg(_ms(orders.pacing.callback_s), 6)
    pacing.eg(_ms(orders.pacing.rest_s), 0)
    return sections


def _ms(seconds: float) -> int:
    return min(round(1000 * seconds), _LONGEST_WAIT_MS)


def _with_crc(packet: bytes, seed: int) -> bytes:
    return packet + crc_hqx(packet, seed).to_bytes(2)
