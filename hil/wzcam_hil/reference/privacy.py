"""The privacy stage of docs/formats/privacy-1.md, with the methods of `wzcam_target.privacy.Stage`.

It takes only legal regions.
"""

import struct
from binascii import crc_hqx
from collections.abc import Iterable

import numpy as np

from wzcam_hil.reference.planes import PACKED, RGB565, ceil_div, row_bytes
from wzcam_hil.reference.privacy_blocks import SideCoder
from wzcam_hil.reference.privacy_packets import ALONE, FRESH, KEY, REGIONS, Frame, Packets
from wzcam_hil.reference.signature import DETAIL_GAIN
from wzcam_target import Mode, PixelFormat, Settings
from wzcam_target.privacy import Protection, Region

REPLY, WELCOME, STATUS = 0xB0, 0xB1, 0xB3
HURRIED_MS = 250
FOREVER = 2**32 - 1


class Stage:
    def __init__(
        self,
        settings: Settings,
        key: bytes,
        boot_id: bytes,
        protection: Protection = Protection.ENCRYPT,
        queue_bytes: int = 2**26,
        history: int = 8,
        detail_gain: int = DETAIL_GAIN,
    ) -> None:
        self._settings, self._size = settings, max(queue_bytes, 4 * (settings.mtu + 16))
        packets = Packets(settings, key, boot_id, protection, history)
        self._coder = SideCoder(settings, packets, history, detail_gain)
        self._cell = 16 if settings.colour else 8
        self._period = settings.refresh or (12 if settings.mode == Mode.ONE_WAY else 60)
        if settings.mode == Mode.FEEDBACK:
            self._period = 512
        self._qp, self._since_key = min(settings.qp + 2, 51), 0
        self._last: Frame | None = None
        self._fresh, self._unsure = True, False
        self._queue: dict[int, bytes] = {}  # by count
        self._sent = self._count = 0
        self._wanted: set[int] = set()
        self._boot, self._latency_ms = crc_hqx(boot_id, 0xFFFF), settings.latency_ms
        # Beside an encoder of version 2.
        self._leads = self._muted = bool(settings.latency_ms)
        self._resumed = self._calling = self._talked = self._still = self._hurried = False
        self._since_ms: int | None = None

    @property
    def ready(self) -> bool:
        roomy = len(self._queue) < self._window and _taken(self._queue.values()) <= self._size // 2
        return roomy and not self._unsure and (self._sent == self._count or self._latency_ms > 0)

    @property
    def _window(self) -> int:
        return 1024 if self._latency_ms else 64 if self._leads else 16

    @property
    def drained(self) -> bool:
        return not self._queue

    def hide(self, pixels: bytes, number: int, regions: Iterable[Region]) -> bytes:
        cell, last = self._cell, self._last
        boxes = [
            bytes([x // cell, y // cell, ceil_div(x + width, cell), ceil_div(y + height, cell)])
            for x, y, width, height in regions
        ]
        frame = self._last = Frame(max(number, last.number + 1 if last else 0), self._qp, boxes)
        step = frame.number - last.number if last else 0
        usual = last is not None and step == 1 and last.qp == frame.qp
        flags = REGIONS * (last is None or boxes != last.boxes)
        self._since_key += 1
        key = self._fresh or self._since_key >= self._period or step > 65535
        while True:
            if key:
                flags, self._since_key = ALONE | KEY | REGIONS | FRESH * self._fresh, 0
            made = self._coder.code(pixels, frame, flags, usual, self._count)
            # The last packet must have found room for the longest.
            room = self._size - _taken(self._queue.values()) - self._settings.mtu - 16
            if made and _taken(made[:-1]) <= room:
                break
            if frame.qp == 51 and key:
                raise ValueError("too little memory")
            frame.qp, key = min(frame.qp + 6, 51), True
        if self._still and self._talked:
            made = [packet[:-2] + bytes(255 - byte for byte in packet[-2:]) for packet in made]
        if self._leads and not (self._latency_ms or self._resumed):
            self._still, self._muted = True, False
            self._since_ms = None if self._talked else self._since_ms
        self._queue |= dict(enumerate(made, self._count))
        self._count, self._fresh = self._count + len(made), False
        return self._black_out(pixels, boxes)

    def poll(self) -> bytes | None:
        if self._muted:
            return None
        if self._wanted:
            self._wanted.remove(count := min(self._wanted))
            return self._queue[count]
        feedback = self._settings.mode == Mode.FEEDBACK
        if self._sent == self._count or (
            feedback and self._sent - min(self._queue) >= self._window
        ):
            self._muted = self._latency_ms > 0
            return None
        packet, self._sent = self._queue[self._sent], self._sent + 1
        if self._sent == self._count and not feedback:
            self._queue.clear()
        return packet

    def pass_on(self, packet: bytes) -> bytes:
        hello = packet.startswith(b"\x80W")
        self._leads = packet[3] == 2 if hello else self._leads
        if self._leads:
            self._still = False
            self._muted = self._calling = not 0x90 <= packet[0] <= 0x9B
            self._talked |= not self._calling
        if not hello:
            return packet
        if self._leads:
            self._start_afresh()
        self._unsure |= not self._leads
        at = 4 if self._leads else 9
        return packet[:at] + bytes([packet[at] | 0xC0]) + packet[at + 1 :]

    def receive(self, packet: bytes) -> bool:
        sound = 10 <= len(packet) <= self._settings.mtu and not crc_hqx(packet, 0xFFFF)
        if not self._leads:
            ours = packet.startswith(b"\x84")
            if ours and sound and len(packet) == 10 and self._settings.mode == Mode.FEEDBACK:
                self._take_status(packet[1], *struct.unpack(">IH", packet[2:8]))
            return ours
        if packet[0] in (REPLY, WELCOME):
            self._muted = self._calling = self._resumed = False
            self._since_ms = None
        if packet[0] == STATUS and sound:
            flags, boot, expected = struct.unpack(">BHI", packet[1:8])
            mask = int.from_bytes(packet[8:-2], "little")
            if boot != self._boot and not flags & 0x80:
                flags, mask = flags | 0x80, mask | 2**32 - 1
            if self._take_status(flags, expected, mask):
                self._muted = bool(flags & 0x40 or self._latency_ms or self._resumed)
        return packet[0] in (STATUS, 0x84) or 0xC0 <= packet[0] <= 0xDF

    def resume(self) -> None:
        self._leads = self._muted = self._resumed = True

    def wants_call(self, now_ms: int, hurry: bool = False) -> bool:
        since_ms, self._hurried = now_ms if self._since_ms is None else self._since_ms, hurry
        self._since_ms = since_ms if self._needs_host else None
        return not self._until_call_ms(now_ms)

    def sleep_ms(self, now_ms: int) -> int:
        return 0 if self._queue and not self._latency_ms else self._until_call_ms(now_ms)

    @property
    def _needs_host(self) -> bool:
        return self._leads and not self._calling and bool(self._queue or self._still)

    def _until_call_ms(self, now_ms: int) -> int:
        if not self._needs_host:
            return FOREVER
        if self._resumed or self._since_ms is None:
            return 0
        wait_ms = self._latency_ms or HURRIED_MS
        full = _taken(self._queue.values()) >= 3 * (self._size // 8)
        if full or len(self._queue) >= 3 * self._window // 4 or self._hurried:
            wait_ms = min(wait_ms, HURRIED_MS)
        return max(self._since_ms + wait_ms - now_ms, 0)

    def _start_afresh(self) -> None:
        self._fresh, self._sent, self._queue, self._wanted = True, self._count, {}, set()

    def _take_status(self, flags: int, expected: int, mask: int) -> bool:
        """Return False if a later one has overtaken it."""
        oldest = min(self._queue, default=self._count)
        if flags & 0x80 or expected > self._sent:
            first, expected = self._queue.get(oldest, b"\0"), oldest
            if first[0] != 0x84 or not first[1] & FRESH:
                self._start_afresh()
        elif expected < oldest:
            return False
        self._queue = {count: kept for count, kept in self._queue.items() if count >= expected}
        self._wanted |= {expected + bit for bit in range(mask.bit_length()) if mask >> bit & 1}
        self._wanted &= {count for count in self._queue if count < self._sent}
        self._qp = flags % 64 if flags % 64 <= 51 else self._qp
        self._unsure = False
        return True

    def _black_out(self, pixels: bytes, boxes: list[bytes]) -> bytes:
        settings, data = self._settings, np.frombuffer(pixels, np.uint8).copy()
        stride = settings.stride or row_bytes(settings)
        mask = np.zeros((settings.height, settings.width), bool)
        for left, top, right, bottom in (self._cell * np.array(list(box)) for box in boxes):
            mask[top:bottom, left:right] = True
        y, x = np.nonzero(mask)
        if settings.pixel_format in PACKED:
            luma, *chroma = PACKED[settings.pixel_format]
            for at, value in ((luma, 0), (luma + 2, 0), (chroma[0], 128), (chroma[1], 128)):
                data[y * stride + x // 2 * 4 + at] = value
        elif settings.pixel_format in RGB565:
            data[y * stride + 2 * x] = data[y * stride + 2 * x + 1] = 0
        else:
            data[y * stride + x] = 0
        if settings.pixel_format == PixelFormat.I420 and settings.colour:
            pitch, lines = ceil_div(stride, 2), ceil_div(settings.height, 2)
            for start in (0, pitch * lines):
                data[stride * settings.height + start + y // 2 * pitch + x // 2] = 128
        return data.tobytes()


def _taken(packets: Iterable[bytes]) -> int:
    return sum(2 + len(packet) for packet in packets)
