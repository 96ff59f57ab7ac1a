"""A link that authenticates and encrypts. docs/formats/seal-1.md defines the layer.

`wzcam` does not import this module, so it costs nothing unless a program does.
"""

from . import aead
from .compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from .compat import Buffer
    from .links import SerialLink, UdpLink

OVERHEAD = 34
"""The most that sealing adds to a packet. One way, take this from the link's MTU."""

DATA_OVERHEAD = 18
"""What it adds to all but a HELLO or a probe. With feedback, the encoder leaves room in those for
the rest, so take only this from the link's MTU."""

_HELLO = const(0x80)
_INVITE = const(0xA2)
_LONG_HEADER = const(18)
_WINDOW = const(32)


def _derive(key: "Buffer", identity: "Buffer", length: int) -> bytearray:
    keys = bytearray(length)
    aead.crypt(key, identity, keys, 0, length)
    return keys


def _nonce(direction: bytes, count: int) -> bytes:
    return direction + count.to_bytes(11, "big")


class SealedLink:
    """Wraps another link, and is given to `run` in its place.

    `boot_id` must differ every time, on every board that has this key: 12 bytes from a true random
    source, or the board's serial number and a count that was raised and stored beforehand.
    """

    def __init__(self, link: "SerialLink | UdpLink", key: bytes, boot_id: bytes) -> None:
        for name, value, size in (("key", key, 32), ("boot_id", boot_id, 12)):
            if len(value) != size or value in (bytes(size), b"\xff" * size):
                raise ValueError(f"{name} must be {size} bytes, and not blank")
        self.packet = bytearray()
        self._link = link
        for hook in ("sleep", "wake"):
            if hasattr(link, hook):
                setattr(self, hook, getattr(link, hook))
        self._lead = b"\xa1" + boot_id
        keys = _derive(key, boot_id, 64)
        self._announce_key, self._root = keys[:32], keys[32:]
        self._session_key = bytearray()
        self._count = self._adopted_at = self._highest = self._seen = 0

    def send(self, packet: "Buffer", length: int) -> None:
        count = self._count
        if count >> 40:
            raise RuntimeError("this boot's packet numbers are used up: restart")
        self._count += 1
        if self._session_key and not (length and packet[0] == _HELLO):
            key, header = self._session_key, (count & 0x7FFF).to_bytes(2, "big")
        else:
            key, header = self._announce_key, self._lead + count.to_bytes(5, "big")
        sealed = bytearray(header + bytes(packet[:length]) + bytes(aead.TAG_BYTES))
        aead.seal(key, _nonce(b"\0", count), sealed, len(header))
        self._link.send(sealed, len(sealed))

    def receive(self) -> int:
        length = self._link.receive()
        if not length:
            return 0
        packet = bytearray(self._link.packet[:length])
        if packet[0] == _INVITE and length == OVERHEAD + 5 and self._take_invitation(packet):
            self.send(b"", 0)
        if packet[0] & 0x80 or not self._session_key:
            return 0
        lowest = max(self._highest - _WINDOW + 1, 0)
        count = lowest + (int.from_bytes(packet[:2], "big") - lowest & 0x7FFF)
        key = self._session_key
        if not (aead.unseal(key, _nonce(b"\1", count), packet, 2) and self._admit(count)):
            return 0
        self.packet = packet[2 : -aead.TAG_BYTES]
        return len(self.packet)

    def close(self) -> None:
        self._link.close()

    def _take_invitation(self, packet: bytearray) -> bool:
        key, count = _derive(self._root, packet[1:13], 32), int.from_bytes(packet[13:18], "big")
        if not aead.unseal(key, _nonce(b"\1", count), packet, _LONG_HEADER):
            return False
        if self._session_key and aead.same_secret(key, self._session_key):
            return self._admit(count)
        # One that answers an announcement from before the present session may be a replay.
        if not self._adopted_at <= int.from_bytes(packet[18:23], "big") < self._count:
            return False
        self._session_key, self._adopted_at = key, self._count
        self._highest, self._seen = count, 0xFFFFFFFF
        return True

    def _admit(self, count: int) -> bool:
        """Note the count of an authentic packet, and say whether it is new."""
        if count > self._highest:
            self._seen = self._seen << min(count - self._highest, _WINDOW) & 0xFFFFFFFF
            self._highest = count
        age = self._highest - count
        if age >= _WINDOW or self._seen >> age & 1:
            return False
        self._seen |= 1 << age
        return True
