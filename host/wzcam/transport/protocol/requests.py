"""The packets that a host sends."""

from wzcam.transport.protocol.bits import BitWriter
from wzcam.transport.protocol.types import Ask, PlainAsk, Steering

BYE = b"\x81"
MAX_ASKS = 16
MAX_NUMBER = 65535


def next_packet(sequence: int, steering: Steering, last: Steering | None) -> bytes:
    """Return the NEXT that starts a frame. `last` is the steering that the camera already has."""
    writer = BitWriter()
    writer.u(0x80 | sequence << 4, 8)
    more = steering.key or last is None or _lasting(steering) != _lasting(last)
    writer.u(int(steering.key), 1)
    writer.u(steering.qp_changed, 6)
    writer.u(int(more), 1)
    if more:
        writer.u(steering.qp_settled, 6)
        writer.eg(steering.near_threshold, 4)
        writer.eg(steering.far_threshold, 4)
        writer.u(steering.settle_age, 4)
        writer.u(steering.refresh_log2, 4)
    # A camera ignores what is out of range, which would look like a dead link.
    qp = max(steering.qp_changed, steering.qp_settled)
    if qp > 51 or max(steering.near_threshold, steering.far_threshold) >= 1 << 18:
        raise ValueError(f"{steering} is out of range")
    for ask in steering.opening:
        write_ask(writer, ask)
    return writer.to_bytes()


def continue_packet(sequence: int) -> bytes:
    """Return the NEXT for a frame's further slice, whose steering is not used."""
    return bytes([0x80 | sequence << 4, 0])


def write_ask(writer: BitWriter, ask: Ask) -> None:
    """Add one ask to the body of a request."""
    if isinstance(ask, PlainAsk):
        writer.u(0b11 << 6 | ask.first_band << 3 | ask.last_band, 8)
        writer.eg(ask.first_rank, 0)
        writer.eg(ask.blocks, 6)
        return
    codeword = ask.codeword
    writer.u(0b10 << 6 | codeword.first_band << 3 | codeword.last_band, 8)
    writer.eg(codeword.pieces - 1, 0)
    writer.eg(codeword.piece, 0)
    writer.u(ask.check_bits // 4, 3)
    writer.eg(ask.offset, 5)
    writer.eg(ask.count, 6)


def _lasting(steering: Steering) -> tuple[int, ...]:
    return (
        steering.qp_settled,
        steering.near_threshold,
        steering.far_threshold,
        steering.settle_age,
        steering.refresh_log2,
    )
