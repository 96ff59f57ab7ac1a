"""ChaCha20-Poly1305 (RFC 8439), in place. It serves both back ends, and needs viper.

Words are kept in 16-bit halves and Poly1305's numbers in 10-bit limbs, so that every value fits
viper's integers on any port. No branch or address depends on a secret.
"""

from array import array

from .compat import TYPE_CHECKING, const, micropython, ptr8, ptr16, ptr32

if TYPE_CHECKING:
    from .compat import Buffer

TAG_BYTES = 16
_LIMBS = const(13)
# Where each number starts in the array that holds all three.
_FACTOR = const(13)
_TERM = const(26)


@micropython.viper
def _key_stream(state: object, out: object) -> object:
    start, x = ptr16(state), ptr16(out)
    for i in range(32):
        x[i] = start[i]
    for step in range(80):
        slant = step >> 2 & 1
        a, b = (step & 3) << 1, 8 + ((step + slant & 3) << 1)
        c, d = 16 + ((step + 2 * slant & 3) << 1), 24 + ((step + 3 * slant & 3) << 1)
        for part in range(4):
            bits = 16 - 4 * part + (3 if part == 3 else 0)
            low = x[a] + x[b]
            high = x[a + 1] + x[b + 1] + (low >> 16) & 0xFFFF
            low &= 0xFFFF
            x[a], x[a + 1] = low, high
            low, high = low ^ x[d], high ^ x[d + 1]
            x[d] = (low << bits | high >> 16 - bits) & 0xFFFF
            x[d + 1] = (high << bits | low >> 16 - bits) & 0xFFFF
            a, c = c, a
            b, d = d, b
    carry = 0
    for i in range(32):
        carry = x[i] + start[i] + (carry >> 16 & i & 1)
        x[i] = carry & 0xFFFF
    return None


@micropython.viper
def _xor(text: object, stream: object, start: int, stop: int) -> object:
    data, halves = ptr8(text), ptr16(stream)
    for i in range(stop - start):
        data[start + i] = data[start + i] ^ (halves[i >> 1] >> ((i & 1) << 3) & 255)
    return None


@micropython.viper
def _split(numbers: object, at: int, source: object, length: int) -> object:
    """Add a little-endian number of up to 16 bytes to the limbs from `at` on."""
    limbs, data = ptr32(numbers), ptr8(source)
    for i in range(_LIMBS):
        byte = 10 * i >> 3
        pair = data[byte] if byte < length else 0
        if byte + 1 < length:
            pair |= data[byte + 1] << 8
        limbs[at + i] = limbs[at + i] + (pair >> (10 * i & 7) & 1023)
    return None


@micropython.viper
def _multiply(numbers: object) -> object:
    """Set the sum to (sum + 2^128) * factor, modulo 2^130 - 5."""
    limbs = ptr32(numbers)
    limbs[12] = limbs[12] + 256
    for i in range(_LIMBS):
        limbs[_TERM + i] = limbs[i]
    carry = 0
    for i in range(_LIMBS):
        for j in range(i + 1):
            carry += limbs[_TERM + j] * limbs[_FACTOR + i - j]
        for j in range(i + 1, _LIMBS):
            carry += 5 * limbs[_TERM + j] * limbs[_FACTOR + _LIMBS + i - j]
        limbs[i] = carry & 1023
        carry >>= 10
    carry *= 5
    for i in range(_LIMBS - 1):
        carry += limbs[i]
        limbs[i] = carry & 1023
        carry >>= 10
    limbs[12] = limbs[12] + carry
    return None


def _blocks(key: "Buffer", nonce: "Buffer") -> "tuple[array[int], array[int]]":
    """Return the cipher's input for block 0, and room for its output."""
    data = b"expand 32-byte k" + bytes(key) + bytes(4) + bytes(nonce)
    state = array("H", [data[i] | data[i + 1] << 8 for i in range(0, 64, 2)])
    return state, array("H", state)


def crypt(key: "Buffer", nonce: "Buffer", text: bytearray, start: int, stop: int) -> None:
    """XOR the key stream into `text[start:stop]`, from block 1 on as the AEAD does."""
    state, stream = _blocks(key, nonce)
    for at in range(start, stop, 64):
        state[24] += 1
        _key_stream(state, stream)
        _xor(text, stream, at, min(at + 64, stop))


def _tag(key: "Buffer", nonce: "Buffer", packet: bytearray, header: int, stop: int) -> bytearray:
    state, stream = _blocks(key, nonce)
    _key_stream(state, stream)
    secret = bytearray(32)
    _xor(secret, stream, 0, 32)
    for i in range(3, 16, 4):
        secret[i] &= 15
    for i in range(4, 16, 4):
        secret[i] &= 252
    numbers, view = array("i", [0] * 3 * _LIMBS), memoryview(packet)
    _split(numbers, _FACTOR, secret, 16)
    lengths = header.to_bytes(8, "little") + (stop - header).to_bytes(8, "little")
    for part in (view[:header], view[header:stop], memoryview(lengths)):
        for at in range(0, len(part), 16):
            _split(numbers, 0, part[at:], min(len(part) - at, 16))
            _multiply(numbers)

    # The sum is under twice the modulus, and has reached it if adding 5 carries into bit 130.
    carry = 5
    for i in range(_LIMBS):
        carry = carry + numbers[i] >> 10
    carry *= 5
    _split(numbers, 0, secret[16:], 16)
    tag, limb = bytearray(TAG_BYTES), 0
    for i in range(TAG_BYTES):
        if limb < _LIMBS and 10 * limb < 8 * i + 8:
            carry += numbers[limb] << 10 * limb - 8 * i
            limb += 1
        tag[i] = carry & 255
        carry >>= 8
    return tag


def same_secret(a: "Buffer", b: "Buffer") -> bool:
    difference = 0
    for i in range(len(a)):
        difference |= a[i] ^ b[i]
    return not difference


def seal(key: "Buffer", nonce: "Buffer", packet: bytearray, header: int) -> None:
    """`packet` is `header` bytes that are only authenticated, the text, and room for the tag."""
    stop = len(packet) - TAG_BYTES
    crypt(key, nonce, packet, header, stop)
    packet[stop:] = _tag(key, nonce, packet, header, stop)


def unseal(key: "Buffer", nonce: "Buffer", packet: bytearray, header: int) -> bool:
    """Undo `seal`. Return False, with nothing changed, if the tag is wrong."""
    stop = len(packet) - TAG_BYTES
    if stop < header or not same_secret(_tag(key, nonce, packet, header, stop), packet[stop:]):
        return False
    crypt(key, nonce, packet, header, stop)
    return True
