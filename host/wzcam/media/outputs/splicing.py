"""Joins the output of one MPEG-TS muxer after another into a stream that a player can hold open."""

from collections import Counter
from collections.abc import Iterator

_PACKET_BYTES = 188
_CLOCK_HZ = 90_000
_TICKS = 1 << 33  # after which a time stamp starts again
_LEAST_STEP_TICKS = _CLOCK_HZ // 100
_PES_START = b"\0\0\1"


class Splicer:
    """Renumbers continuity counters, and moves each muxer's times to follow those before."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()  # of packets with a payload, by PID
        self._shift = 0
        self._last: tuple[int, float] | None = None  # the newest time stamp, and when it came

    def splice(self, data: bytes, opens: bool, now: float) -> bytes:
        """Take whole packets. `opens` says that they are a muxer's first."""
        whole = memoryview(bytearray(data))
        packets = [whole[at : at + _PACKET_BYTES] for at in range(0, len(data), _PACKET_BYTES)]
        stamps = [stamp for packet in packets for stamp in _stamps_in(packet)]
        if opens and stamps and self._last:
            ticks, then = self._last
            step = max(round((now - then) * _CLOCK_HZ), _LEAST_STEP_TICKS)
            self._shift = ticks + step - _read_stamp(stamps[0])
        for stamp in stamps:
            ticks = (_read_stamp(stamp) + self._shift) % _TICKS
            _write_stamp(stamp, ticks)
            self._last = ticks, now
        for packet in packets:
            pid = int.from_bytes(packet[1:3]) & 0x1FFF
            self._counts[pid] += bool(packet[3] & 0x10)
            packet[3] = packet[3] & 0xF0 | (self._counts[pid] - 1) % 16
            if packet[3] & 0x20 and packet[4] and packet[5] & 0x10:  # it has a clock reference
                base, rest = divmod(int.from_bytes(packet[6:12]), 1 << 15)
                packet[6:12] = ((base + self._shift) % _TICKS << 15 | rest).to_bytes(6)
        return whole.tobytes()


def _stamps_in(packet: memoryview) -> Iterator[memoryview]:
    """Yield the bytes of the presentation and decoding times, if a picture starts here."""
    payload = packet[5 + packet[4] if packet[3] & 0x20 else 4 :]
    if packet[1] & 0x40 and payload[:3] == _PES_START:
        for place in range((payload[7] >> 6).bit_count()):
            yield payload[9 + 5 * place : 14 + 5 * place]


def _read_stamp(stamp: memoryview) -> int:
    bits = int.from_bytes(stamp)
    return (bits >> 33 & 7) << 30 | (bits >> 17 & 0x7FFF) << 15 | bits >> 1 & 0x7FFF


def _write_stamp(stamp: memoryview, ticks: int) -> None:
    markers = int.from_bytes(stamp) & 0xF1_0001_0001
    parts = ticks >> 30 << 33 | (ticks >> 15 & 0x7FFF) << 17 | (ticks & 0x7FFF) << 1
    stamp[:] = (markers | parts).to_bytes(5)
