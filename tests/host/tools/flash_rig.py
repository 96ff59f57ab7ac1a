"""Stand-ins for boards and vendor tools, on loopback."""

import hashlib
import os
import re
import socket
import struct
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from wzcam.tools.cli import main
from wzcam.transport.link.framing import frame
from wzcam_target import Encoder, Settings


def flash(capsys: pytest.CaptureFixture[str], *words: str) -> tuple[int, str]:
    """Run the command, and return its status and all that it printed."""
    status = main(["flash", *words])
    out, err = capsys.readouterr()
    assert err.count("\n") == (1 if status else 0)
    return status, out + err


def install_tool(folder: Path, monkeypatch: pytest.MonkeyPatch, name: str, code: str) -> None:
    """Put a Python script first on the PATH."""
    (folder / name).write_text(f"#!{sys.executable}\n{code}")
    (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)


def hello(build_id: int) -> bytes:
    packet = Encoder(Settings(176, 144, build_id=build_id)).poll(0)
    assert packet
    return packet


def hello_of(header: bytes) -> bytes:
    """What a board would say on its serial line, if it ran a build with this wzcam_config.h."""
    found = re.search(rb"WZCAM_BUILD_ID (\d+)", header)
    return frame(hello(int(found[1]))) if found else b""


@contextmanager
def serial_port(serve: Callable[[socket.socket], object]) -> Iterator[str]:
    """Yield a pyserial URL. `serve` gets each connection to it."""

    def accept() -> None:
        while not done.is_set():
            with suppress(OSError), listener.accept()[0] as connection:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                serve(connection)

    done = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(0.05)
        thread = threading.Thread(target=accept, daemon=True)
        thread.start()
        try:
            yield f"socket://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            done.set()
            thread.join(5)


def repeat(connection: socket.socket, data: bytes) -> None:
    """Send `data` again and again, until the other end closes."""
    connection.settimeout(0.05)
    while True:
        connection.sendall(data)
        with suppress(TimeoutError):
            if not connection.recv(4096):
                return


class Esp32:
    """As much of an ESP32's serial boot loader as esptool needs in order to write flash."""

    SYNC, READ_REGISTER, BEGIN, DATA, MD5, SECURITY_INFO = 0x08, 0x0A, 0x10, 0x11, 0x13, 0x14

    def __init__(self, bad_flash: bool = False) -> None:
        self.flash: dict[int, bytes] = {}
        self._bad_flash = bad_flash
        self._registers = {
            0x40001000: 0x00F01D83,  # which chip this is
            0x3FF40014: 347,  # the UART's divider, from which esptool works out the crystal
            0x3FF5A010: 100,
            0x3FF5F06C: 512 << 7,
            0x3FF42080: 0x1640EF,  # the flash chip's id
        }

    def serve(self, connection: socket.socket) -> None:
        if self.flash:
            repeat(connection, b"".join(map(hello_of, self.flash.values())))
        unread = b""
        while data := connection.recv(65536):
            *packets, unread = (unread + data).split(b"\xc0")
            for packet in filter(None, packets):
                packet = packet.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
                value, body = self._answer(packet[1], packet[8:])
                reply = struct.pack("<BBHI", 1, packet[1], len(body), value) + body
                reply = reply.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc")
                connection.sendall(b"\xc0%b\xc0" % reply * (8 if packet[1] == self.SYNC else 1))

    def _answer(self, command: int, data: bytes) -> tuple[int, bytes]:
        ok = b"\0\0"
        match command:
            case self.READ_REGISTER:
                return self._registers.get(int.from_bytes(data, "little"), 0), ok
            case self.SECURITY_INFO:
                return 0, b"\x01\xff"
            case self.BEGIN:
                self._address = struct.unpack_from("<4I", data)[3]
                self._inflater = zlib.decompressobj()
                self.flash[self._address] = b""
            case self.DATA:
                self.flash[self._address] += self._inflater.decompress(data[16:])
            case self.MD5:
                held = self.flash.get(struct.unpack_from("<I", data)[0], b"")
                return 0, hashlib.md5(held[::-1] if self._bad_flash else held).digest() + ok
        # A zero in answer to SYNC tells esptool that its helper is already running.
        return 0, ok
