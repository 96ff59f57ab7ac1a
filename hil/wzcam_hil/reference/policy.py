"""What a camera with no feedback decides for itself, as docs/formats/one-way-1.md has it."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from wzcam_hil.reference.transform import Indices, positions
from wzcam_target import Mode, Settings

STAGES = [positions(1, 1), positions(2, 2), positions(3, 4), positions(5, 6)]
RATES = ((126, 161, 103, 0), (13, 109, 154, 5), (135, 42, 222, 14), (35, 10, 411, 20))
MARGIN_BITS = 24
SETTLE_AGE = 4
INTRA_LEVEL = 9


class Class(IntEnum):
    SKIP = 0
    SYNDROME = 1
    INTRA = 2
    SETTLED = 3
    ELSEWHERE = 4  # these two only in a description
    OUTLINE = 5


RUNS = (Class.SKIP, Class.ELSEWHERE)


class Shares(NamedTuple):
    """Thresholds, in 256ths of the squared step."""

    busy: int
    wild: int
    moving: tuple[int, int]  # near a change, and far from one
    still: tuple[int, int]


SHARES = Shares(40, 2048, (20, 26), (30, 34))
RELEASED_SHARES = Shares(25, 1024, (3, 10), (10, 25))  # for signatures with no detail


class Policy:
    def __init__(self, settings: Settings, blocks: int, shares: Shares) -> None:
        self._shares = shares
        self.stored = settings.mode == Mode.STORED
        self.robust = bool(settings.expect_loss or settings.two_links)
        self.refresh = settings.refresh or (60 if self.stored else 24 if self.robust else 12)
        self._qp, self._blocks = settings.qp, blocks
        self._unit = (102, 128, 161)[settings.qp % 3] * 2 ** (settings.qp // 3) // 16
        self.frame = -1  # counts coded frames
        self.distances: list[int] = []  # of this frame's blocks so far
        self.key = self.moving = False

    def start_frame(self) -> None:
        last = [] if self.key else self.distances
        busy = (
            sum(distance > self._threshold(self._shares.busy) for distance in last) / self._blocks
        )
        wild = (
            sum(distance > self._threshold(self._shares.wild) for distance in last) / self._blocks
        )
        self.frame += 1
        self.key, self.turn = self.frame == 0, self.frame % self.refresh
        self.distances = []
        self.moving = busy > (3 / 16 if self.moving else 4 / 16)
        self.syndromes = self.moving and wild <= 1 / 4 and self.turn > 0 and not self.stored
        offsets = 1 if self.moving else 3, -3 if self.key else -1
        self.qp_changed, self.qp_settled = (min(max(self._qp + n, 0), 51) for n in offsets)

    def classify(self, place: int, distance: int, near: bool, age: int) -> Class:
        if self.key:
            return Class.SETTLED
        if self.changed(distance, near):
            predictable = self.syndromes and self.level(distance) < INTRA_LEVEL
            return Class.SYNDROME if predictable else Class.INTRA
        return Class.SETTLED if not self.wait(place) or age == SETTLE_AGE - 1 else Class.SKIP

    def changed(self, distance: int, near: bool) -> bool:
        near_share, far_share = self._shares.moving if self.moving else self._shares.still
        return distance > self._threshold(near_share if near else far_share)

    def wait(self, place: int) -> int:
        """Return the frames until a block's turn."""
        return (place // -(-self._blocks // self.refresh) - self.turn) % self.refresh

    def lengths(self, block: Indices, level: int) -> Indices:
        """Return what a syndrome block adds to each stage, in 256ths of a bit."""
        sizes = [sum(2 + abs(q).bit_length() for q in block[s].tolist() if q) for s in STAGES]
        terms = [(1, level, size, size * level) for size in sizes]
        return np.array([np.dot(*pair) for pair in zip(RATES, terms, strict=True)], np.int64)

    def _threshold(self, share: int) -> int:
        return int(self._unit * share // 4096 + 1)

    def level(self, distance: int) -> int:
        return int(256 * distance // self._unit).bit_length()
