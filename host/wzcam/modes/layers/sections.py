"""A frame's code in a recording: its role, then a section for its base and for each part."""

from collections.abc import Mapping

from wzcam.modes.layers.settings import Part
from wzcam.transport.protocol.bits import MalformedPacket

KEY, BETWEEN, HELD = range(3)
BASE = len(Part)  # a section's kind, if it is not a part


def write(role: int, sections: Mapping[int, bytes]) -> bytes:
    parts = (bytes([kind]) + len(data).to_bytes(3) + data for kind, data in sections.items())
    return bytes([role]) + b"".join(parts)


def read(code: bytes) -> tuple[int, dict[int, bytes]]:
    if not code or code[0] > HELD:
        raise MalformedPacket("a layered frame is of an unknown kind")
    sections, at = {}, 1
    while at < len(code):
        kind, end = code[at], at + 4 + int.from_bytes(code[at + 1 : at + 4])
        if kind > BASE or kind in sections or end > len(code):
            raise MalformedPacket("a layered frame's sections are malformed")
        sections[kind], at = code[at + 4 : end], end
    needs_base = code[0] == KEY or Part.QUALITY in sections or Part.SPATIAL in sections
    if needs_base and BASE not in sections:
        raise MalformedPacket("a layer lacks its base")
    return code[0], sections
