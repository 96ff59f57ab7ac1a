"""Packets on a byte stream: a CRC, COBS, and a zero byte on either side."""

from binascii import crc_hqx
from collections.abc import Callable

from wzcam.errors import printable
from wzcam.transport.protocol.stats import Stats

_GROUP = 254
_LONGEST_CHUNK = 1500  # the largest MTU with its CRC and group codes, rounded up
_TEXT_BYTES = bytes(range(32, 127)) + b"\t\r\n\x1b"


def frame(packet: bytes) -> bytes:
    """Return the bytes that carry `packet` on a serial line."""
    out = bytearray(1)
    for run in (packet + crc_hqx(packet, 0xFFFF).to_bytes(2, "big")).split(b"\0"):
        for start in range(0, len(run) + 1, _GROUP):
            group = run[start : start + _GROUP]
            out.append(len(group) + 1)
            out += group
    out.append(0)
    return bytes(out)


def unframe(chunk: bytes) -> bytes | None:
    """Return the packet in the bytes between two zeros, or None if they hold none."""
    data = bytearray()
    at = 0
    while at < len(chunk):
        code = chunk[at]
        if code == 0 or at + code > len(chunk):
            return None
        data += chunk[at + 1 : at + code]
        at += code
        if code <= _GROUP and at < len(chunk):
            data.append(0)
    # The CRC of a message followed by its own CRC is zero.
    return bytes(data[:-2]) if len(data) > 2 and crc_hqx(data, 0xFFFF) == 0 else None


def _is_text(chunk: bytes) -> bool:
    if not chunk.translate(None, _TEXT_BYTES):
        return True
    odd = sum(not c.isprintable() or c == "\ufffd" for c in chunk.decode(errors="replace"))
    return chunk.endswith(b"\n") and odd <= 2 + len(chunk) // 8


class Deframer:
    """Finds the packets in a byte stream that also carries log lines and noise."""

    def __init__(self, stats: Stats, on_log: Callable[[str], None] | None = None) -> None:
        self._stats = stats
        self._on_log = on_log
        self._partial = b""

    def feed(self, data: bytes) -> list[bytes]:
        """Return the packets that `data` completes."""
        *chunks, self._partial = (self._partial + data).split(b"\0")
        packets = []
        for chunk in filter(None, chunks):
            packet = unframe(chunk) if len(chunk) <= _LONGEST_CHUNK else None
            if packet is None:
                self._discard(chunk)
                continue
            framing = len(chunk) + 2 - len(packet)
            self._stats.bytes_received += framing
            self._stats.bits.framing += 8 * framing
            packets.append(packet)
        if len(self._partial) > _LONGEST_CHUNK:
            # Keep a last unfinished line whole, if that bounds the buffer.
            cut = self._partial.rfind(b"\n", -_LONGEST_CHUNK) + 1 or len(self._partial)
            self._discard(self._partial[:cut])
            self._partial = self._partial[cut:]
        return packets

    def flush_text(self) -> None:
        """Give up waiting for a zero after whole log lines: a crashed board never sends one."""
        if self._partial.endswith(b"\n") and _is_text(self._partial):
            self._discard(self._partial)
            self._partial = b""

    def _discard(self, chunk: bytes) -> None:
        if not _is_text(chunk):
            self._stats.garbage += 1
            return
        for raw in filter(bytes.strip, chunk.splitlines()):
            line = printable(raw[:_LONGEST_CHUNK].decode(errors="replace").expandtabs())
            self._stats.log_lines += 1
            self._stats.recent_log.append(line)
            if self._on_log:
                self._on_log(line)
