"""Requests for tests to send. They are not checked, so that malformed ones can be made too."""

from collections.abc import Sequence

from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.released.requests import Ask, PlainAsk, Steering

BYE = b"\x81"


def ask_packet(sequence: int, asks: Sequence[Ask], label: int = 1) -> bytes:
    out = Writer()
    out.u(8, sequence % 8 << 4 | label)
    return _with_asks(out, asks)


def next_packet(
    sequence: int, steering: Steering, asks: Sequence[Ask] = (), more: bool = True
) -> bytes:
    out = Writer()
    out.u(8, 0x80 | sequence % 8 << 4)
    out.u(1, steering.key)
    out.u(6, steering.qp_changed)
    out.u(1, more)
    if more:
        out.u(6, steering.qp_settled)
        out.eg(4, steering.near_threshold)
        out.eg(4, steering.far_threshold)
        out.u(4, steering.settle_age)
        out.u(4, steering.refresh_log2)
    return _with_asks(out, asks)


def _with_asks(out: Writer, asks: Sequence[Ask]) -> bytes:
    for ask in asks:
        out.u(1, 1)
        out.u(1, isinstance(ask, PlainAsk))
        out.u(3, ask.first_band)
        out.u(3, ask.last_band)
        if isinstance(ask, PlainAsk):
            out.eg(0, ask.first_rank)
            out.eg(6, ask.blocks)
        else:
            out.eg(0, ask.pieces - 1)
            out.eg(0, ask.piece)
            out.u(3, ask.check_bits // 4)
            out.eg(5, ask.offset)
            out.eg(6, ask.count)
    return out.packet()
