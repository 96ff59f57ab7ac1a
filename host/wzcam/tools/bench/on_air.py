"""What goes on air: both directions, with every packet's UDP and IP headers."""

from collections.abc import Sequence

from wzcam.transport.protocol.stats import UDP_HEADER_BYTES, Stats

PACKET_BYTES = 1200  # in a rival's largest packet, as in wzcam's by default


def conversation_bytes(stats: Stats, header: int = UDP_HEADER_BYTES) -> int:
    """All that one end has sent and received, and what it knows to be lost."""
    packets = stats.packets_received + stats.packets_sent + stats.packets_lost
    return stats.bytes_received + stats.bytes_sent + stats.bytes_lost + header * packets


def rival_bytes(frame_bytes: Sequence[int], gathers: bool) -> int:
    """A live rival sends each frame in packets of its own. One that `gathers` fills them all."""
    bursts = [sum(frame_bytes)] if gathers else frame_bytes
    return sum(size + UDP_HEADER_BYTES * -(-size // PACKET_BYTES) for size in bursts)
