"""The cipher and the seal of both kinds of board, against RFC 8439 and the host's."""

import ctypes
import random
import shutil
import subprocess
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from wzcam.tools.boards.micropython import package, unix
from wzcam.tools.boards.micropython.tools import MissingToolError
from wzcam.transport.link.seal import CameraSeal, HostSeal, Opened
from wzcam_target import sources

SOURCES = sorted((sources.path("core") / "seal").glob("*.c"))
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-ffreestanding"]
KEY, BOOT_ID = bytes(range(0x80, 0xA0)), bytes(range(1, 13))
# RFC 8439, section 2.8.2: key, nonce, associated data, and ciphertext with its tag.
RFC = (
    KEY,
    bytes.fromhex("070000004041424344454647"),
    bytes.fromhex("50515253c0c1c2c3c4c5c6c7"),
    bytes.fromhex(
        "d31a8d34648e60db7b86afbc53ef7ec2a4aded51296e08fea9e2b5a736ee62d63dbea45e8ca9671282fafb69"
        "da92728b1a71de0a9e060b2905d6a5b67ecd3b3692ddbd7f2d778b8c9803aee328091b58fab324e4fad67594"
        "5585808b4831d7bc3ff4def08e4b7a9de576d26586cec64b61161ae10b594f09e26a7e902ecbd0600691"
    ),
)
PRIME = 2**130 - 5
Case = tuple[bytes, bytes, bytes, bytes, bytes]


def near_the_modulus(key: bytes, nonce: bytes, residue: int) -> bytes | None:
    """Return 16 bytes of associated data that leave Poly1305's sum at `residue`, if any do."""
    tag = ChaCha20Poly1305(key).encrypt
    pad = int.from_bytes(tag(nonce, b"", b""), "little")  # 2^128 r + s
    aead = import_module(package.load().__name__ + ".aead")
    state, stream = aead._blocks(key, nonce)
    aead._key_stream(state, stream)
    secret = int.from_bytes(stream.tobytes()[:32], "little")
    r = secret & 0x0FFFFFFC0FFFFFFC0FFFFFFC0FFFFFFF
    assert ((r << 128) % PRIME + (secret >> 128)) % 2**128 == pad
    inverse = pow(r, -1, PRIME)
    block = (residue * inverse - 2**128 - 16) * inverse % PRIME
    return (block - 2**128).to_bytes(16, "little") if block >> 128 == 1 else None


def cases() -> list[Case]:
    """Key, nonce, associated data, text, and what sealing must give."""
    key, nonce, header, sealed = RFC
    found = [(key, nonce, header, ChaCha20Poly1305(key).decrypt(nonce, sealed, header), sealed)]
    rng = random.Random(1)
    inputs = [(rng.randbytes(n % 19), rng.randbytes(n)) for n in (*range(70), 128, 129, 1472)]
    for header, text in [*inputs, (b"\xff" * 1472, b"")]:
        key, nonce = rng.randbytes(32), rng.randbytes(12)
        found.append((key, nonce, header, text, ChaCha20Poly1305(key).encrypt(nonce, text, header)))
    for residue in range(-3, 7):  # random data never takes the last reduction's other path
        while not (edge := near_the_modulus(KEY, nonce := rng.randbytes(12), residue)):
            pass
        found.append((KEY, nonce, edge, b"", ChaCha20Poly1305(KEY).encrypt(nonce, b"", edge)))
    return found


@pytest.fixture(scope="module")
def library(tmp_path_factory: pytest.TempPathFactory) -> ctypes.CDLL:
    if not shutil.which("gcc"):
        pytest.skip("needs gcc")
    path = tmp_path_factory.mktemp("seal") / "seal.so"
    subprocess.run(["gcc", *STRICT, "-O2", "-shared", "-fPIC", *SOURCES, "-o", path], check=True)
    loaded = ctypes.CDLL(str(path))
    loaded.wz_aead_open.restype = loaded.wzcam_seal_setup.restype = ctypes.c_bool
    return loaded


def test_the_c_cipher_is_the_standard_one(library: ctypes.CDLL) -> None:
    for key, nonce, header, text, sealed in cases():
        sizes = ctypes.c_size_t(len(header)), ctypes.c_size_t(len(text))
        packet = ctypes.create_string_buffer(header + text, len(header + sealed))
        library.wz_aead_seal(key, nonce, packet, *sizes)
        assert packet.raw == header + sealed
        assert not library.wz_aead_open(key, bytes(12), packet, *sizes)
        assert library.wz_aead_open(key, nonce, packet, *sizes)
        assert packet.raw[:-16] == header + text


def test_the_viper_cipher_is_the_standard_one(tmp_path: Path) -> None:
    (tmp_path / "cases").write_text("\n".join(map(repr, cases())))
    code = f"""
from wzcam import aead
for line in open({str(tmp_path / "cases")!r}):
    key, nonce, header, text, sealed = eval(line)
    packet = bytearray(header + text + bytes(16))
    aead.seal(key, nonce, packet, len(header))
    assert packet == header + sealed, line
    assert not aead.unseal(key, bytes(12), packet, len(header))
    assert aead.unseal(key, nonce, packet, len(header)) and packet[:-16] == header + text
    print("ok")
"""
    try:
        done = subprocess.run(unix.command(code), capture_output=True, text=True, check=False)
    except MissingToolError as error:
        pytest.skip(str(error))
    assert done.stdout.split() == ["ok"] * len(cases()), done.stdout + done.stderr


class CSeal:
    def __init__(self, library: ctypes.CDLL) -> None:
        self._library, self._state = library, (ctypes.c_uint64 * 32)()
        assert library.wzcam_seal_setup(self._state, KEY, BOOT_ID)

    def wrap(self, packet: bytes) -> bytes:
        out = ctypes.create_string_buffer(len(packet) + 34)
        size = self._library.wzcam_seal_wrap(self._state, out, packet, ctypes.c_size_t(len(packet)))
        return out.raw[:size]

    def unwrap(self, packet: bytes) -> Opened:
        data, payload = ctypes.create_string_buffer(packet, len(packet)), ctypes.c_void_p()
        arguments = data, ctypes.c_size_t(len(packet)), ctypes.byref(payload)
        size = self._library.wzcam_seal_unwrap(self._state, *arguments)
        if size == -2:
            return Opened(reply=self.wrap(b""))
        return Opened(ctypes.string_at(payload, size) if size > 0 else b"")


class PythonSeal:
    """The MicroPython class under CPython, as its own link."""

    def __init__(self, _: object) -> None:
        self.packet = self._sent = b""
        self._link = import_module(package.load().__name__ + ".seal").SealedLink(self, KEY, BOOT_ID)

    def send(self, packet: bytes, length: int) -> None:
        self._sent = bytes(packet[:length])

    def receive(self) -> int:
        return len(self.packet)

    def wrap(self, packet: bytes) -> bytes:
        self._link.send(packet, len(packet))
        return self._sent

    def unwrap(self, packet: bytes) -> Opened:
        self.packet, self._sent = packet, b""
        size = self._link.receive()
        return Opened(bytes(self._link.packet[:size]), self._sent)


@pytest.mark.parametrize("make", [CSeal, PythonSeal])
def test_a_board_acts_as_the_hosts_camera_does(
    library: ctypes.CDLL, make: Callable[[ctypes.CDLL], CSeal | PythonSeal]
) -> None:
    """Through host restarts, losses, reordering, replays and damage."""
    rng = random.Random(2)
    board, model, host = make(library), CameraSeal(KEY, BOOT_ID), HostSeal(KEY)
    history, taken = [b""], []
    for step in range(600):
        if rng.random() < 0.02:
            host = HostSeal(KEY)
        packet = bytes([rng.choice([0x80, 1, 2])]) + rng.randbytes(rng.randrange(30))
        sealed = board.wrap(packet)
        assert sealed == model.wrap(packet)
        history.append((host.unwrap(sealed) or Opened()).reply or host.wrap(step.to_bytes(4)))
        for _ in range(rng.choice([0, 0, 0, 0, 40])):
            host.wrap(b"lost")
        request = rng.choice(
            [history[-1], history[-1], *rng.choices(history[-5:]), *rng.choices(history)]
        )
        if rng.random() < 0.1:
            request = request[: rng.randrange(40)] + rng.randbytes(rng.randrange(2))
        opened = board.unwrap(request)
        assert opened == (model.unwrap(request) or Opened())
        host.unwrap(opened.reply)
        taken += [opened.payload] if opened.payload else []
    assert len(set(taken)) == len(taken) > 100


@pytest.mark.parametrize("boot_id", [None, bytes(12), b"\xff" * 12])
def test_nothing_is_sent_without_a_boot_id(library: ctypes.CDLL, boot_id: bytes | None) -> None:
    state, out = (ctypes.c_uint64 * 32)(), ctypes.create_string_buffer(64)
    assert not library.wzcam_seal_setup(state, KEY, boot_id)
    assert library.wzcam_seal_wrap(state, out, b"x", ctypes.c_size_t(1)) == 0
    with pytest.raises(ValueError, match="boot_id"):
        import_module(package.load().__name__ + ".seal").SealedLink(None, KEY, boot_id or b"")


@pytest.mark.skipif(not shutil.which("arm-none-eabi-gcc"), reason="needs Arm gcc")
def test_the_seal_links_without_a_c_library(tmp_path: Path) -> None:
    flags = ["-mcpu=cortex-m0plus", "-mthumb", "-Os", "-nostdlib", "-Wl,-e,wzcam_seal_setup"]
    command = ["arm-none-eabi-gcc", *STRICT, *flags, *map(str, SOURCES), "-lgcc"]
    subprocess.run([*command, "-o", tmp_path / "seal.elf"], check=True)
