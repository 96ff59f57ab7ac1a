"""The privacy stage of docs/formats/privacy-1.md, with the methods of `wzcam_target.privacy.Stage`.

It takes only legal regions.
"""

from binascii import crc_hqx
from collections.abc import Iterable

import numpy as np

from wzcam_hil.reference.planes import PACKED, RGB565, ceil_div, row_bytes
from wzcam_hil.reference.privacy_blocks import SideCoder
from wzcam_hil.reference.privacy_packets import ALONE, FRESH, KEY, REGIONS, Frame, Packets
from wzcam_target import Mode, PixelFormat, Settings
from wzcam_target.privacy import Protection, Region

WINDOW = 16


class Stage:
    def __init__(
        self,
        settings: Settings,
        key: bytes,
        boot_id: bytes,
        protection: Protection = Protection.ENCRYPT,
        queue_bytes: int = 2**26,
        history: int = 8,
    ) -> None:
        self._settings, self._size = settings, max(queue_bytes, 4 * (settings.mtu + 16))
        packets = Packets(settings, key, boot_id, protection, history)
        self._coder = SideCoder(settings, packets, history)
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

    @property
    def ready(self) -> bool:
        roomy = len(self._queue) < WINDOW and _taken(self._queue.values()) <= self._size // 2
        return roomy and not self._unsure and self._sent == self._count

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
        self._queue |= dict(enumerate(made, self._count))
        self._count, self._fresh = self._count + len(made), False
        return self._black_out(pixels, boxes)

    def poll(self) -> bytes | None:
        if self._wanted:
            self._wanted.remove(count := min(self._wanted))
            return self._queue[count]
        feedback = self._settings.mode == Mode.FEEDBACK
        if self._sent == self._count or (feedback and self._sent - min(self._queue) >= WINDOW):
            return None
        packet, self._sent = self._queue[self._sent], self._sent + 1
        if self._sent == self._count and not feedback:
            self._queue.clear()
        return packet

    def pass_on(self, packet: bytes) -> bytes:
        if packet[0] != 0x80:
            return packet
        self._unsure = True
        return packet[:9] + bytes([packet[9] | 0xC0]) + packet[10:]

    def receive(self, packet: bytes) -> bool:
        if not packet.startswith(b"\x84"):
            return False
        if len(packet) != 10 or crc_hqx(packet, 0xFFFF) or self._settings.mode != Mode.FEEDBACK:
            return True
        expected, oldest = int.from_bytes(packet[2:6]), min(self._queue, default=self._count)
        if packet[1] & 0x80 or expected > self._sent:
            first = self._queue.get(oldest, b"\0")
            if first[0] != 0x84 or not first[1] & FRESH:
                self._fresh, oldest, self._sent = True, self._count, self._count
            expected = oldest
        elif expected < oldest:
            return True
        self._queue = {count: kept for count, kept in self._queue.items() if count >= expected}
        mask = int.from_bytes(packet[6:8])
        self._wanted |= {expected + bit for bit in range(WINDOW) if mask >> bit & 1}
        self._wanted &= set(range(expected, self._sent))
        self._qp = packet[1] % 64 if packet[1] % 64 <= 51 else self._qp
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
