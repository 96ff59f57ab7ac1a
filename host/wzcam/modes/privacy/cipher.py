"""All that depends on the privacy key."""

import secrets
import struct

import numpy as np
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from numpy.typing import NDArray

from wzcam.modes.privacy.packets import TAG_BYTES, Part
from wzcam.transport.link.seal import derive
from wzcam_target.privacy import Protection

_SIGN_BYTES = 8
_FIRST_FINE_POSITION = 15


class Cipher:
    """The keys of one boot of a camera."""

    def __init__(self, key: bytes, boot_id: bytes) -> None:
        root = derive(key, b"wzcam region")[0]
        self._text, self._tags = map(ChaCha20Poly1305, derive(root, boot_id))

    def open(self, part: Part) -> bytes | None:
        """Return the body, decrypted if it was encrypted, or None if the tag is wrong."""
        header, body, nonce = part.packet[: part.header_bytes], part.body, _nonce(0, part.count)
        if part.protection == Protection.ENCRYPT:
            # The library opens only whole tags. A stream cipher undoes itself, so seal twice.
            body = self._text.encrypt(nonce, body, None)[: len(body)]
            whole_tag = self._text.encrypt(nonce, body, header)[-16:]
        else:
            whole_tag = self._text.encrypt(nonce, b"", header + body)
        tag = self._tags.encrypt(whole_tag[:12], bytes(TAG_BYTES), None)[:TAG_BYTES]
        return body if secrets.compare_digest(tag, part.tag) else None

    def unscramble(self, part: Part, place: int, indices: NDArray[np.int16]) -> None:
        """Put one block's 64 indices right, in place."""
        stream = self._text.encrypt(_nonce(1 + place, part.count), bytes(_SIGN_BYTES + 64), None)
        if part.protection == Protection.PERMUTE:
            origins = list(range(64))
            for at in range(1, 64):
                end = _FIRST_FINE_POSITION if at < _FIRST_FINE_POSITION else 64
                other = at + (stream[_SIGN_BYTES + at] * (end - at) >> 8)
                origins[at], origins[other] = origins[other], origins[at]
            indices[origins] = indices.copy()
        inverted = np.unpackbits(np.frombuffer(stream, np.uint8, _SIGN_BYTES))[1:] > 0
        indices[1:][inverted] *= -1


def _nonce(use: int, count: int) -> bytes:
    return struct.pack(">4xII", use, count)
