"""Packets for tests to send. They are not checked, so that bad ones can be made too."""

from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.checks import crc
from wzcam_hil.reference.replies import (
    REPLY,
    RESTART,
    WELCOME,
    Ask,
    Pacing,
    Repeat,
    Reply,
    Restart,
    Sizing,
    Welcome,
)
from wzcam_hil.reference.slices import write_steering


def with_crc(body: bytes, seed: int) -> bytes:
    return body + crc(seed, body).to_bytes(2)


def welcome_packet(welcome: Welcome, description_crc: int) -> bytes:
    out = Writer()
    out.u(8, WELCOME)
    out.u(32, welcome.token)
    out.u(6, welcome.qp_key)
    write_steering(out, welcome.steering)
    _write_sizing(out, welcome.sizing)
    _write_pacing(out, welcome.pacing)
    return with_crc(out.packet(), description_crc)


def reply_packet(reply: Reply, stream_id: int) -> bytes:
    out = Writer()
    out.u(8, REPLY)
    out.u(8, reply.number % 256)
    out.u(12, reply.confirmed % 4096)
    out.u(1, reply.urgent)
    out.u(1, reply.steering is not None)
    if reply.steering:
        write_steering(out, reply.steering)
    out.u(1, reply.sizing is not None)
    if reply.sizing:
        _write_sizing(out, reply.sizing)
    out.u(1, reply.pacing is not None)
    if reply.pacing:
        _write_pacing(out, reply.pacing)
    for ask in reply.asks:
        _write_ask(out, ask)
    return with_crc(out.packet(), stream_id)


def restart_packet(restart: Restart, stream_id: int) -> bytes:
    position = restart.heard % 16 << 20 | restart.offset % 2**20
    return with_crc(bytes([RESTART]) + position.to_bytes(3), stream_id)


def is_hello(packet: bytes) -> bool:
    return packet.startswith(b"\x80WZ")


def is_data(packet: bytes) -> bool:
    return 0x90 <= packet[0] <= 0x9B


def is_call(packet: bytes) -> bool:
    return 0x9C <= packet.removeprefix(b"\x80")[0] <= 0x9F


def payload(packets: list[bytes]) -> bytes:
    """Return what the DATA among these carries: an answer, then bytes of the byte stream."""
    return b"".join(packet[8 if packet[0] & 2 else 6 :] for packet in packets if is_data(packet))


def _write_sizing(out: Writer, sizing: Sizing) -> None:
    out.u(6, sizing.starts)
    out.u(6, sizing.margin)
    for gain in sizing.gains:
        out.u(10, gain)


def _write_pacing(out: Writer, pacing: Pacing) -> None:
    out.eg(2, pacing.window - 1)
    out.eg(6, pacing.patience)
    out.eg(6, pacing.callback)
    out.eg(0, pacing.rest)


def _write_ask(out: Writer, ask: Ask) -> None:
    out.u(1, 1)
    out.u(1, isinstance(ask, Repeat))
    if isinstance(ask, Repeat):
        out.eg(8, ask.offset)
        out.eg(8, ask.count - 1)
    else:
        out.eg(0, ask.slices_on)
        out.u(3, ask.stage)
        out.eg(0, 0 if ask.piece is None else ask.piece + 1)
        out.eg(0, ask.offset)
        out.eg(2, ask.count - 1)
