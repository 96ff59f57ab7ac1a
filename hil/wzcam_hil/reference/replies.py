"""Reading the host's packets."""

from dataclasses import dataclass

from wzcam_hil.reference.bits import Reader, require
from wzcam_hil.reference.checks import crc
from wzcam_hil.reference.selection import Steering

REPLY, WELCOME, RESTART = 0xB0, 0xB1, 0xB2
PLAIN_STAGE = 7


@dataclass(frozen=True)
class Sizing:
    starts: int  # bit b - 1 is set if band b starts a stage
    margin: int
    gains: tuple[int, ...]  # by stage


@dataclass(frozen=True)
class Pacing:
    window: int
    patience: int
    callback: int
    rest: int


@dataclass(frozen=True)
class TopUp:
    slices_on: int
    stage: int
    piece: int | None  # None: all of them
    offset: int
    count: int


@dataclass(frozen=True)
class Repeat:
    offset: int
    count: int


Ask = TopUp | Repeat


@dataclass(frozen=True)
class Welcome:
    token: int
    qp_key: int
    steering: Steering
    sizing: Sizing
    pacing: Pacing


@dataclass(frozen=True)
class Reply:
    number: int
    confirmed: int
    urgent: bool = False
    steering: Steering | None = None
    sizing: Sizing | None = None
    pacing: Pacing | None = None
    asks: tuple[Ask, ...] = ()


@dataclass(frozen=True)
class Restart:
    heard: int
    offset: int


def read_welcome(packet: bytes, description_crc: int) -> Welcome:
    bits = _checked(packet, description_crc)
    welcome = Welcome(bits.u(32), bits.u(6), _steering(bits), _sizing(bits), _pacing(bits))
    require(welcome.token % 2**16, "the stream's id is 0")
    require(welcome.qp_key <= 51, "a qp is out of range")
    return welcome


def read_reply(packet: bytes, stream_id: int) -> Reply:
    bits = _checked(packet, stream_id)
    number, confirmed, urgent = bits.u(8), bits.u(12), bool(bits.u(1))
    steering = _steering(bits) if bits.u(1) else None
    sizing = _sizing(bits) if bits.u(1) else None
    pacing = _pacing(bits) if bits.u(1) else None
    asks = []
    while bits.left and bits.u(1):
        asks.append(_ask(bits))
    return Reply(number, confirmed, urgent, steering, sizing, pacing, tuple(asks))


def read_restart(packet: bytes, stream_id: int) -> Restart:
    require(len(packet) == 6, "a RESTART has 6 bytes")
    bits = _checked(packet, stream_id)
    return Restart(bits.u(4), bits.u(20))


def _checked(packet: bytes, seed: int) -> Reader:
    """Return the bits between the first byte and the CRC."""
    require(len(packet) >= 3 and crc(seed, packet[:-2]).to_bytes(2) == packet[-2:], "wrong CRC")
    return Reader(packet[1:-2])


def _steering(bits: Reader) -> Steering:
    qps, thresholds = (bits.u(6), bits.u(6)), (bits.eg(4), bits.eg(4))
    new = Steering(False, *qps, *thresholds, bits.u(4), bits.u(4), bits.u(4), bool(bits.u(1)))
    require(max(new.qp_changed, new.qp_settled) <= 51, "a qp is out of range")
    require(max(new.near_threshold, new.far_threshold) <= 262_143, "a threshold is out of range")
    return new


def _sizing(bits: Reader) -> Sizing:
    starts, margin = bits.u(6), bits.u(6)
    return Sizing(starts, margin, tuple(bits.u(10) for _ in range(1 + starts.bit_count())))


def _pacing(bits: Reader) -> Pacing:
    new = Pacing(bits.eg(2) + 1, bits.eg(6), bits.eg(6), bits.eg(0))
    require(new.window <= 256, "the window is out of range")
    require(1 <= new.patience <= 65_535, "the patience is out of range")
    require(max(new.callback, new.rest) <= 2**22, "a time is out of range")
    return new


def _ask(bits: Reader) -> Ask:
    ask: Ask
    if bits.u(1):
        ask = Repeat(bits.eg(8), bits.eg(8) + 1)
    else:
        slices_on, stage, piece = bits.eg(0), bits.u(3), bits.eg(0) - 1
        require(slices_on <= 4095 and piece <= 8191, "a slice or a piece is out of range")
        ask = TopUp(slices_on, stage, None if piece < 0 else piece, bits.eg(0), bits.eg(2) + 1)
    require(ask.offset <= 2**20 and ask.count <= 65_536, "an offset or a count is out of range")
    return ask
