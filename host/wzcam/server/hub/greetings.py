"""How a sender that the hub does not know yet says who it is."""

from wzcam.modes.one_way.header import Name, is_layered, is_one_way, open_packet
from wzcam.modes.privacy.packets import is_one_way_side, read_part
from wzcam.transport.protocol.control import HELLO, read_hello


def name_in(packet: bytes) -> str | None:
    """Return the name that a packet gives, if any. Raises `MalformedPacket`."""
    if is_one_way_side(packet):
        read_part(packet, None)
        return None
    if is_layered(packet):
        from wzcam.modes.layers import packets

        return packets.name_in(packet)
    if is_one_way(packet):
        opened = open_packet(packet)
        return opened.name if isinstance(opened, Name) else None
    return read_hello(packet).info.name if packet[0] == HELLO else None
