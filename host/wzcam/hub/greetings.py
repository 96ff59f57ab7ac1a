"""How a sender that the hub does not know yet says who it is."""

from wzcam.protocol.control import HELLO, read_hello


def name_in(packet: bytes) -> str | None:
    """Return the name that a packet gives, if any. Raises `MalformedPacket`."""
    return read_hello(packet).info.name if packet[0] == HELLO else None
