"""From the spelling of a link to an open one."""

from collections.abc import Callable

from wzcam.link.base import Link
from wzcam.link.serial_port import SerialLink
from wzcam.link.udp import UdpLink
from wzcam.protocol.stats import Stats


def open_link(
    spelling: str, *, listen: bool, stats: Stats, on_log: Callable[[str], None] | None = None
) -> Link:
    """Open `udp://HOST:PORT`, a serial port or a pyserial URL; `listen` is for the host's end.

    A link adds to `stats` only what its user cannot see: framing, damage and log lines.
    """
    if spelling.lower().startswith("udp:"):
        return UdpLink(spelling, listen=listen)
    return SerialLink(spelling, stats, on_log)
