"""Reading what the host asks."""

from dataclasses import dataclass, replace

from wzcam_hil.reference.bits import Reader, require
from wzcam_hil.reference.selection import Steering

MOST_ASKS = 16


@dataclass(frozen=True)
class SyndromeAsk:
    first_band: int
    last_band: int
    pieces: int
    piece: int
    check_bits: int
    offset: int
    count: int


@dataclass(frozen=True)
class PlainAsk:
    first_band: int
    last_band: int
    first_rank: int
    blocks: int


Ask = SyndromeAsk | PlainAsk


@dataclass(frozen=True)
class Request:
    """A NEXT, which has label 0 and steering, or an ASK."""

    sequence: int
    label: int
    steering: Steering | None
    asks: list[Ask]


def read_request(packet: bytes, last: Steering) -> Request:
    """Parse an ASK or a NEXT; `last` is the last frame's steering."""
    bits = Reader(packet)
    is_next, sequence, label = bits.u(1), bits.u(3), bits.u(4)
    require(is_next == (label == 0), "unknown packet")
    steering = _read_steering(bits, last) if is_next else None

    asks: list[Ask] = []
    while bits.left and bits.u(1):
        require(len(asks) < MOST_ASKS, "too many asks")
        require(not asks or isinstance(asks[-1], SyndromeAsk), "an ask follows a plain one")
        asks.append(_read_ask(bits))
    return Request(sequence, label, steering, asks)


def _read_steering(bits: Reader, last: Steering) -> Steering:
    key, qp_changed, more = bool(bits.u(1)), bits.u(6), bits.u(1)
    if more:
        new = Steering(key, qp_changed, bits.u(6), bits.eg(4), bits.eg(4), bits.u(4), bits.u(4))
    else:
        require(not key, "a key request lacks the full steering")
        new = replace(last, key=False, qp_changed=qp_changed)
    require(max(new.qp_changed, new.qp_settled) <= 51, "a qp is out of range")
    require(max(new.near_threshold, new.far_threshold) <= 262143, "a threshold is out of range")
    return new


def _read_ask(bits: Reader) -> Ask:
    plain, first, last = bits.u(1), bits.u(3), bits.u(3)
    require(first <= last <= 6, "the bands are out of range")
    ask: Ask
    if plain:
        ask = PlainAsk(first, last, bits.eg(0), bits.eg(6))
    else:
        pieces, piece = bits.eg(0) + 1, bits.eg(0)
        require(piece < pieces, "the piece is out of range")
        ask = SyndromeAsk(first, last, pieces, piece, 4 * bits.u(3), bits.eg(5), bits.eg(6))
    require(max(vars(ask).values()) <= 65535, "a number is out of range")
    return ask
