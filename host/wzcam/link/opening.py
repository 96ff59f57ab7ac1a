"""From the spelling of a link to an open one."""

from collections.abc import Callable

from wzcam.link.base import Link
from wzcam.link.seal import CameraSeal, HostSeal, Seal
from wzcam.link.sealed_link import SealedLink
from wzcam.link.serial_port import SerialLink
from wzcam.link.udp import UdpLink
from wzcam.protocol.stats import Stats


def open_link(
    spelling: str,
    *,
    listen: bool,
    stats: Stats,
    on_log: Callable[[str], None] | None = None,
    key: bytes | None = None,
    insecure: bool = False,
) -> Link:
    """Open `udp://HOST:PORT`, a serial port or a pyserial URL; `listen` is for the host's end.

    With `key`, every packet is sealed. Without one, listening beyond loopback needs `insecure`.
    A link adds to `stats` only what its user cannot see: framing, seals, damage and log lines.
    """
    seal: Seal | None = None
    if key is not None:
        seal = HostSeal(key, on_log) if listen else CameraSeal(key)
    link: Link
    if spelling.lower().startswith("udp:"):
        link = UdpLink(spelling, listen=listen, loopback_only=listen and not (seal or insecure))
    else:
        link = SerialLink(spelling, stats, on_log)
    return SealedLink(link, seal, stats, listen=listen) if seal else link
