"""The settings' defaults, and how a camera describes itself in HELLO."""

from dataclasses import replace

from wzcam_hil.reference.bits import Writer
from wzcam_hil.reference.checks import crc
from wzcam_hil.reference.planes import FULL_RANGE, block_order
from wzcam_target import PixelFormat, Settings

HELLO = 0x80
DAY_MS = 86_400_000
BYTES_A_BLOCK = (64, 64, 56, 44, 28, 16, 8, 6, 4, 3)  # by (qp + 4) div 6


def with_defaults(settings: Settings) -> Settings:
    """Return the settings with the heartbeat and the ring that the camera will use."""
    blocks, latency = len(block_order(settings)), settings.latency_ms
    interval = 1000 * settings.rate[1] // settings.rate[0]
    heartbeat = min(max(30 * max(latency, interval), 2000), DAY_MS)

    capacity = settings.capacity or min(max(12 * blocks, 1024), 65535)
    ring = 2 * (capacity + min(blocks, 8192) + 1)
    if settings.pixel_format == PixelFormat.JPEG and not settings.capacity:
        ring = min(ring, max(16_384, 2 * blocks))
    ring = max(ring * (1 + settings.overlap), 1024)
    if latency:
        frames = min(latency // max(interval, 1), 512)
        ring = max(ring, (blocks * BYTES_A_BLOCK[(settings.qp + 4) // 6] + 160) * (2 * frames + 4))
    ring = (settings.ring or min(ring, 524_288)) // 4 * 4
    return replace(settings, heartbeat_ms=settings.heartbeat_ms or heartbeat, ring=ring)


def describe(settings: Settings, last_id: int) -> bytes:
    out = Writer()
    for bits, value in (
        (12, settings.width),
        (12, settings.height),
        (1, settings.colour),
        (1, settings.full_range or settings.pixel_format in FULL_RANGE),
        (6, settings.qp),
        (16, settings.mtu),
        (16, settings.rate[0]),
        (24, settings.rate[1]),
        (32, settings.build_id),
        (32, settings.bitrate),
        (24, settings.latency_ms),
        (32, settings.heartbeat_ms),
        (24, settings.ring),
        (16, last_id),
    ):
        out.u(bits, value)
    body = out.packet() + settings.name.encode()
    return body + crc(0xFFFF, body).to_bytes(2)


def hello(description: bytes, mtu: int, turn: int) -> Writer:
    """Return the HELLO that follows `turn` others."""
    size = mtu - 21
    last_part = (len(description) - 1) // size
    part = turn % (last_part + 1)
    out = Writer()
    out.u(8, HELLO)
    out.begin("HELLO")
    for bits, value in ((16, 0x575A), (8, 2), (2, 0), (3, part), (3, last_part)):
        out.u(bits, value)
    for byte in description[part * size :][:size]:
        out.u(8, byte)
    return out
