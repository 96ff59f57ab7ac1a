"""What a camera asks of its radio: every packet with its time, and when it must stay on."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

from wzcam.transport.protocol.stats import UDP_HEADER_BYTES


@dataclass(frozen=True)
class Packet:
    time_s: float
    size_bytes: float
    sent: bool  # by the camera


@dataclass
class Wake:
    """A time for which the camera needs its radio, on a link where packets take no time to send."""

    start_s: float
    end_s: float
    packets: list[Packet] = field(default_factory=list)


@dataclass(frozen=True)
class Traffic:
    wakes: list[Wake]
    frames: int  # captured
    seconds: float  # of video

    @property
    def packets(self) -> list[Packet]:
        return [packet for wake in self.wakes for packet in wake.packets]

    @property
    def sent_bytes(self) -> float:
        return sum(packet.size_bytes for packet in self.packets if packet.sent)

    @property
    def on_air_kbps(self) -> float:
        """With UDP's headers whatever the radio, so that it compares with the other benches."""
        size = sum(packet.size_bytes + UDP_HEADER_BYTES for packet in self.packets)
        return 8 * size / self.seconds / 1000

    def with_thinking(self, host_s: float) -> Self:
        """A live camera is not confirmed, and so listens on, until the host has decoded."""
        return replace(self, wakes=[replace(w, end_s=w.end_s + host_s) for w in self.wakes])


def jpeg_traffic(like: Traffic, frame_bytes: float, latency_s: float, mtu: int) -> Traffic:
    """The same frames as JPEG: gathered for as long, in full packets, and with no listening."""
    interval_s = like.seconds / like.frames
    batch = 1 + math.floor(latency_s / interval_s + 1e-6)
    wakes = []
    for first in range(0, like.frames, batch):
        count = min(batch, like.frames - first)
        time_s = (first + count - 1) * interval_s
        full, rest = divmod(count * frame_bytes, mtu)
        sizes = [mtu] * int(full) + [rest] * (rest > 0)
        wakes.append(Wake(time_s, time_s, [Packet(time_s, size, sent=True) for size in sizes]))
    return replace(like, wakes=wakes)
