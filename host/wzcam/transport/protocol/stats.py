"""What one end of a link has counted."""

from collections import deque
from dataclasses import dataclass, field

UDP_HEADER_BYTES = 28  # with IPv4's


def link_header_bytes(link: str) -> int:
    """What a link adds to a packet that `Stats` leaves out. Serial framing is counted there."""
    return UDP_HEADER_BYTES if link.lower().startswith("udp:") else 0


@dataclass(slots=True)
class BitCounts:
    """The bits that a host received, by kind. They add up to 8 * `Stats.bytes_received`."""

    packet_headers: int = 0  # and padding
    slice_headers: int = 0  # without the change map and the slice check
    change_map: int = 0
    checks: int = 0  # of slices and of codewords
    syndromes: int = 0
    plain: int = 0
    key_frames: int = 0  # of the classic profile
    private: int = 0  # whole packets of private regions
    control: int = 0  # packets that carry no picture
    wasted: int = 0  # the camera's repeated, late and malformed packets
    framing: int = 0  # what a serial link adds to each packet


@dataclass(slots=True)
class Effort:
    """What a classic decoder's bit planes took."""

    ideal_bits: float = 0.0  # the Slepian-Wolf bound, under its model
    attempts: int = 0
    codewords: int = 0
    fooled_frames: int = 0  # in which a wrong plane passed its CRC, and was fetched again


@dataclass(slots=True)
class Stats:
    """Running totals. Byte counts include serial framing, but not UDP and IP headers."""

    bytes_received: int = 0
    bytes_sent: int = 0
    bytes_lost: int = 0  # on the way to the host; only a simulation knows
    packets_lost: int = 0  # likewise
    packets_received: int = 0
    packets_sent: int = 0
    unsent: int = 0  # packets that the system refused, or that a stuck port had no room for
    round_trips: int = 0  # turns that the host took, not counting retries
    retries: int = 0
    garbage: int = 0  # packets that are malformed, damaged or from another sender
    frames: int = 0  # concealed ones included
    still_frames: int = 0  # in which the camera saw no change, and sent nothing
    concealed_frames: int = 0  # wholly
    partly_concealed_frames: int = 0  # one way, or in a private region
    key_frames: int = 0
    failed_frames: int = 0  # begun, then given up
    log_lines: int = 0
    recent_log: deque[str] = field(default_factory=lambda: deque(maxlen=50))
    bits: BitCounts = field(default_factory=BitCounts)
    effort: Effort = field(default_factory=Effort)
