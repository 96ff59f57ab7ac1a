"""Side packets, and all that depends on the privacy key."""

import struct
from binascii import crc_hqx
from dataclasses import dataclass

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from wzcam_target import Mode, Settings
from wzcam_target.privacy import Protection

ALONE, KEY, FRESH, LAST, REGIONS, COLOUR = 128, 64, 32, 16, 8, 4
TRAILER_BYTES = 6


def stream(key: bytes, nonce: bytes, length: int) -> bytes:
    cipher = Cipher(algorithms.ChaCha20(key, (1).to_bytes(4, "little") + nonce), None)
    return cipher.encryptor().update(bytes(length))


@dataclass
class Frame:
    number: int
    qp: int
    boxes: list[bytes]


class Packets:
    def __init__(
        self, settings: Settings, key: bytes, boot_id: bytes, protection: Protection, history: int
    ) -> None:
        self._settings, self._boot_id = settings, boot_id
        self._protection, self._history = protection, history
        keys = stream(stream(key, b"wzcam region", 32), boot_id, 64)
        self._text_key, self._tag_key = keys[:32], keys[32:]

    def header(self, frame: Frame, flags: int, count: int, first: int = 0, end: int = 0) -> bytes:
        settings, one_way = self._settings, self._settings.mode == Mode.ONE_WAY
        out = b"\x83\x17" if one_way else b"\x84"
        out += bytes([flags | COLOUR * settings.colour | self._protection])
        if flags & ALONE:
            out += struct.pack(">IIB", count, frame.number, frame.qp)
            out += struct.pack(">HH", self._history << 12 | settings.width, settings.height)
            out += self._boot_id
        else:
            out += struct.pack(">BHB", count % 256, frame.number % 65536, frame.qp)
        if one_way:
            out += struct.pack(">HH", first, end)
        if flags & REGIONS:
            out += bytes([len(frame.boxes)]) + b"".join(frame.boxes)
        return out

    def scramble(self, q: list[int], count: int, place: int) -> list[int]:
        if self._protection == Protection.ENCRYPT:
            return q
        draws = stream(self._text_key, struct.pack(">III", 0, 1 + place, count), 72)
        signs = f"{int.from_bytes(draws[:8]):064b}"
        q = [-index if at and signs[at] == "1" else index for at, index in enumerate(q)]
        if self._protection == Protection.PERMUTE:
            for at in range(1, 64):
                other = at + draws[8 + at] * ((15 if at < 15 else 64) - at) // 256
                q[at], q[other] = q[other], q[at]
        return q

    def protect(self, header: bytes, body: bytes, count: int) -> bytes:
        if self._protection != Protection.ENCRYPT:
            header, body = header + body, b""
        sealed = ChaCha20Poly1305(self._text_key).encrypt(count.to_bytes(12), body, header)
        packet = header + sealed[:-16] + stream(self._tag_key, sealed[-16:-4], 4)
        return packet + crc_hqx(count.to_bytes(4) + packet, 0xFFFF).to_bytes(2)
