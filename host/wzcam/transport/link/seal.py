"""Authenticates and encrypts packets, without I/O. docs/formats/seal-1.md defines the layer."""

import secrets
import zlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from wzcam.errors import WzcamError
from wzcam.transport.link.keys import KEY_BYTES
from wzcam.transport.protocol.control import HELLO, ONE_WAY
from wzcam_target import Settings

ANNOUNCE, INVITE = 0xA1, 0xA2
ID_BYTES = 12
_COUNT_BYTES = 5
_LONG_HEADER = 1 + ID_BYTES + _COUNT_BYTES
MOST_OVERHEAD = _LONG_HEADER + 16
DATA_OVERHEAD = 2 + 16  # within a session
_UP, _DOWN = 0, 1
_WINDOW = 32
_SHORT_COUNTS = 1 << 15
_CAMERAS = 16  # of each kind: confirmed, and only invited


class Opened(NamedTuple):
    """What came of an authentic packet."""

    payload: bytes = b""  # for the codec, unless empty
    reply: bytes = b""  # for the sender, unless empty


class Seal(Protocol):
    def wrap(self, packet: bytes, peer: Hashable = None) -> bytes:
        """Return the sealed packet, or nothing if there is no session with the peer."""

    def unwrap(self, packet: bytes, sender: Hashable = None) -> Opened | None:
        """Return None for a packet that is forged, damaged or replayed."""


def leave_room(settings: Settings, *, classic: bool = False) -> Settings:
    """Return the settings of an encoder whose packets, once sealed, fit the MTU of `settings`.

    The live protocol keeps short the packets that go as announcements. The others do not.
    """
    overhead = MOST_OVERHEAD if settings.mode or classic else DATA_OVERHEAD
    least = (220 if settings.mode else 64 if classic else 33) + overhead
    if settings.mtu < least:
        raise WzcamError(f"with a key, the MTU must be at least {least} bytes")
    return replace(settings, mtu=settings.mtu - overhead)


def is_announcement(packet: bytes) -> bool:
    return len(packet) >= MOST_OVERHEAD and packet[0] == ANNOUNCE


def is_unsealed(packet: bytes) -> bool:
    """Say whether a camera without a key sent it: a HELLO, or a whole one-way packet."""
    if packet[:1] == bytes([ONE_WAY]):
        return zlib.crc32(packet[:-4]).to_bytes(4) == packet[-4:]
    return packet.startswith(bytes([HELLO]) + b"WZ")


def checked_key(key: bytes) -> bytes:
    if not isinstance(key, bytes) or len(key) != KEY_BYTES:
        raise WzcamError(f"a key is {KEY_BYTES} bytes: read one with wzcam.read_key")
    return key


def derive(key: bytes, identity: bytes) -> tuple[bytes, bytes]:
    stream = ChaCha20Poly1305(key).encrypt(identity, bytes(64), None)
    return stream[:32], stream[32:64]


def _nonce(direction: int, count: int) -> bytes:
    return bytes([direction]) + count.to_bytes(11, "big")


def _seal(key: bytes, direction: int, count: int, lead: bytes, payload: bytes) -> bytes:
    """`lead` is a long header's kind and identity, or empty for a short header."""
    header = lead + count.to_bytes(_COUNT_BYTES) if lead else (count % _SHORT_COUNTS).to_bytes(2)
    return header + ChaCha20Poly1305(key).encrypt(_nonce(direction, count), payload, header)


def _open(key: bytes, direction: int, count: int, packet: bytes) -> bytes | None:
    start = _LONG_HEADER if packet[0] & 0x80 else 2
    nonce = _nonce(direction, count)
    try:
        return ChaCha20Poly1305(key).decrypt(nonce, packet[start:], packet[:start])
    except InvalidTag:
        return None


def _long_header(packet: bytes) -> tuple[bytes, int]:
    return packet[1 : 1 + ID_BYTES], int.from_bytes(packet[1 + ID_BYTES : _LONG_HEADER])


class _Window:
    """Which counts have been seen. All up to the first are taken to have been."""

    def __init__(self, highest: int) -> None:
        self.highest = highest
        self._seen = (1 << _WINDOW) - 1

    def expand(self, packet: bytes) -> int:
        """Return the whole count that a short header stands for."""
        lowest = max(self.highest - _WINDOW + 1, 0)
        return lowest + (int.from_bytes(packet[:2]) - lowest) % _SHORT_COUNTS

    def admit(self, count: int) -> bool:
        """Note the count of an authentic packet, and say whether it is new."""
        if count > self.highest:
            self._seen = self._seen << min(count - self.highest, _WINDOW) & (1 << _WINDOW) - 1
            self.highest = count
        age = self.highest - count
        if age >= _WINDOW or self._seen >> age & 1:
            return False
        self._seen |= 1 << age
        return True


class CameraSeal:
    """One boot of a camera. `boot_id` must never have been used with this key."""

    def __init__(self, key: bytes, boot_id: bytes | None = None) -> None:
        self._boot_id = boot_id or secrets.token_bytes(ID_BYTES)
        self._announce_key, self._root = derive(checked_key(key), self._boot_id)
        self._session_key = b""
        self._window = _Window(0)
        self._count = self._adopted_at = 0

    def wrap(self, packet: bytes, peer: Hashable = None) -> bytes:
        count, self._count = self._count, self._count + 1
        if self._session_key and packet[:1] != bytes([HELLO]):
            return _seal(self._session_key, _UP, count, b"", packet)
        return _seal(self._announce_key, _UP, count, bytes([ANNOUNCE]) + self._boot_id, packet)

    def unwrap(self, packet: bytes, sender: Hashable = None) -> Opened | None:
        if len(packet) == MOST_OVERHEAD + _COUNT_BYTES and packet[0] == INVITE:
            return self._take_invitation(packet)
        if not packet or packet[0] & 0x80 or not self._session_key:
            return None
        count = self._window.expand(packet)
        payload = _open(self._session_key, _DOWN, count, packet)
        return Opened(payload) if payload is not None and self._window.admit(count) else None

    def _take_invitation(self, packet: bytes) -> Opened | None:
        challenge, count = _long_header(packet)
        key = derive(self._root, challenge)[0]
        echo = _open(key, _DOWN, count, packet)
        if echo is None:
            return None
        if secrets.compare_digest(key, self._session_key):
            if not self._window.admit(count):
                return None
        elif self._adopted_at <= int.from_bytes(echo) < self._count:
            self._session_key, self._window, self._adopted_at = key, _Window(count), self._count
        else:  # it answers an announcement from before the present session
            return None
        return Opened(reply=self.wrap(b""))


@dataclass(repr=False)
class _Camera:
    challenge: bytes
    key: bytes
    window: _Window
    sender: Hashable = None
    held: bytes = b""  # what it announced, kept back until it proves to be alive
    count: int = 0

    def seal(self, lead: bytes, payload: bytes) -> bytes:
        self.count += 1
        return _seal(self.key, _DOWN, self.count - 1, lead, payload)


class HostSeal:
    """A host's end, for any number of cameras with one key.

    A one-way camera, or with `one_way` any camera, is not asked to prove that it is alive. So a
    replay of such a boot is taken if this object does not remember it.
    """

    def __init__(
        self,
        key: bytes,
        on_log: Callable[[str], None] | None = None,
        *,
        one_way: bool = False,
        cameras: int = 0,
    ) -> None:
        self._room = max(cameras, _CAMERAS)
        self._key = checked_key(key)
        self._on_log = on_log
        self._one_way = one_way
        # By boot id. Apart, so that replayed announcements cannot push out a running camera.
        self._confirmed: dict[bytes, _Camera] = {}
        self._invited: dict[bytes, _Camera] = {}
        self._said: set[str] = set()

    def wrap(self, packet: bytes, peer: Hashable = None) -> bytes:
        for camera in reversed(self._confirmed.values()):
            if camera.sender == peer:
                return camera.seal(b"", packet)
        return b""

    def unwrap(self, packet: bytes, sender: Hashable = None) -> Opened | None:
        if is_announcement(packet):
            return self._take_announcement(packet, sender)
        if is_unsealed(packet):
            self._say("refused a camera: it has no key, and this host has one")
        if not packet or packet[0] & 0x80:
            return None
        for cameras in (self._confirmed, self._invited):
            for boot_id, camera in reversed(cameras.items()):
                if camera.sender != sender:
                    continue
                count = camera.window.expand(packet)
                payload = _open(camera.key, _UP, count, packet)
                if payload is None:
                    continue
                if not camera.window.admit(count):
                    return None
                if cameras is self._invited:
                    camera.window = _Window(count)
                    self._confirm(boot_id, self._invited.pop(boot_id))
                    payload = payload or camera.held
                else:  # so that cameras which come and go never push out one that stays
                    self._remember(cameras, boot_id, camera)
                return Opened(payload)
        return None

    def _take_announcement(self, packet: bytes, sender: Hashable) -> Opened | None:
        boot_id, count = _long_header(packet)
        announce_key, root = derive(self._key, boot_id)
        payload = _open(announce_key, _UP, count, packet)
        if payload is None:
            self._say("refused a camera: its key is not this host's, or its packet was damaged")
            return None
        one_way = self._one_way or payload[:1] == bytes([ONE_WAY])
        camera = self._confirmed.get(boot_id) or self._invited.get(boot_id)
        if camera is None:
            challenge = secrets.token_bytes(ID_BYTES)
            camera = _Camera(challenge, derive(root, challenge)[0], _Window(count))
            self._remember(self._confirmed if one_way else self._invited, boot_id, camera)
        elif not camera.window.admit(count):
            return None
        camera.sender = sender
        if boot_id in self._invited:
            camera.held, payload = payload, b""
        else:
            self._remember(self._confirmed, boot_id, camera)
        if one_way:
            return Opened(payload)
        # Also when confirmed: the camera may since have been invited by another host.
        invitation = camera.seal(bytes([INVITE]) + camera.challenge, count.to_bytes(_COUNT_BYTES))
        return Opened(payload, invitation)

    def _confirm(self, boot_id: bytes, camera: _Camera) -> None:
        # An earlier boot at this address is over, and what was held back from it must not be taken.
        for old in [key for key, other in self._confirmed.items() if other.sender == camera.sender]:
            del self._confirmed[old]
        self._remember(self._confirmed, boot_id, camera)

    def _say(self, line: str) -> None:
        if self._on_log and line not in self._said:
            self._said.add(line)
            self._on_log(line)

    def _remember(self, cameras: dict[bytes, _Camera], boot_id: bytes, camera: _Camera) -> None:
        cameras.pop(boot_id, None)
        cameras[boot_id] = camera
        if len(cameras) > self._room:
            del cameras[next(iter(cameras))]
