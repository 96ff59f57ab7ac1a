"""The compiled code of recordings, against a plain reader of docs/formats/recording-1.md."""

from bisect import bisect_right
from collections import defaultdict

import numpy as np

from wzcam.codec.indices.pictures import Picture, PictureCoder
from wzcam.transport.protocol.layout import BAND_STARTS
from wzcam.transport.protocol.types import StreamInfo

BLOCKS = 24


def step(qp: int) -> int:
    return (10, 11, 13, 14, 16, 18)[qp % 6] << qp // 6


class PlainReader:
    def __init__(self) -> None:
        self.contexts: dict[tuple, tuple[int, int]] = defaultdict(lambda: (32768, 0))
        self.old = [[0] * 68 for _ in range(BLOCKS)]  # indices, qp, bands, settled, coded

    def bit(self, *context: object) -> int:
        p, n = self.contexts[context]
        middle = self.low + ((self.high - self.low) * p >> 16)
        if one := self.x <= middle:
            self.high, p = middle, p + (65536 - p) // (n + 2)
        else:
            self.low, p = middle + 1, p - p // (n + 2)
        self.contexts[context] = p, min(n + 1, 126)
        while self.low >> 24 == self.high >> 24:
            self.low, self.high = self.low << 8 & 0xFFFFFFFF, self.high << 8 & 0xFFFFFFFF | 255
            self.x = self.x << 8 & 0xFFFFFFFF | next(self.rest, 0)
        return int(one)

    def tree(self, name: str, bits: int) -> int:
        found = ""
        for _ in range(bits):
            found += str(self.bit(name, found))
        return int(found, 2)

    def number(self, *context: object) -> int:
        length, value = 0, 1
        while length < 14 and self.bit(context, length):
            length += 1
        for i in range(length):
            value = 2 * value + self.bit(context, "rest" if i else ("top", length))
        return value

    def ac(self, g: list[int], stop: int) -> list[int]:
        index = [0] * 64
        for i in range(1, stop):
            if (i == 1 or index[i - 1]) and not self.bit("more", i, any(g[i:stop])):
                break
            band = bisect_right(BAND_STARTS, i) - 1
            busy = min(sum(map(abs, index[max(i - 2, 1) : i])), 3)
            if self.bit("nonzero", min(i, 20 + band), min(abs(g[i]), 2), busy):
                index[i] = self.number("level", band // 3, min(abs(g[i]), 5), busy // 3)
                index[i] *= 1 - 2 * self.bit("sign", max(min(g[i], 2), -2))
        return index[1:]

    def picture(self, code: bytes) -> list[list[int]]:
        self.low, self.high, self.rest = 0, 0xFFFFFFFF, iter(code[4:])
        self.x = int.from_bytes(code[:4].ljust(4, b"\0"))
        coded, settled, dc, qps, bands = 0, 0, 0, [0, 0], 7
        for old in self.old:
            old[67] = coded = self.bit("coded", coded, old[67])
            if not coded:
                continue
            settled = self.bit("settled", settled, old[66])
            if not self.bit("same"):
                qps[settled], bands = self.tree("qp", 6), self.tree("bands", 3)
            new = step(qps[settled])
            sizes = (min((abs(q) * step(old[64]) + new // 2) // new, 4095) for q in old[:64])
            g = [size if q > 0 else -size for size, q in zip(sizes, old, strict=False)]
            size = self.number("dc", old[65] > 0) - 1
            dc = (g[0] if old[65] else dc) + (-size if size and self.bit("dc sign") else size)
            old[:] = dc, *self.ac(g, BAND_STARTS[bands]), qps[settled], bands, settled, 1
        return [old.copy() if old[67] else [0] * 68 for old in self.old]


def test_the_manual_is_enough_to_read_a_picture() -> None:
    rng = np.random.default_rng(0)
    writer, reader = PictureCoder(StreamInfo(48, 32, False, 30)), PlainReader()
    for largest in (2, 3, 9, 4096, 2, 40, 3, 3):
        rows = np.ones((BLOCKS, 68), np.int16)
        rows[:, :64] = rng.integers(-largest, largest, (BLOCKS, 64))
        rows[:, 64:67] = rng.integers((20, 5, 0), (24, 8, 2), (BLOCKS, 3))
        rows[:, :64] *= np.arange(64) < rng.integers(np.array(BAND_STARTS)[rows[:, [65]]] + 1)
        rows[rng.random(BLOCKS) < 0.2] = 0
        assert reader.picture(writer.write(Picture(rows.copy()))[2:]) == rows.tolist()
