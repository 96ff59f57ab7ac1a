"""What a camera with no feedback decides for itself: blocks' classes and syndromes' sizes."""

from array import array

from ..compat import TYPE_CHECKING, const, micropython, ptr16
from ..settings import STORED
from .tables import RATES, STAGE_STARTS

if TYPE_CHECKING:
    from ..settings import Settings
    from .transform import Indices

SKIP = const(0)
SYNDROME = const(1)
INTRA = const(2)
SETTLED = const(3)
_SETTLE_AGE = const(4)
_INTRA_LEVEL = const(9)


class Policy:
    def __init__(self, settings: "Settings") -> None:
        self.stored = settings.mode == STORED
        self.refresh = settings.refresh or (60 if self.stored else 12)
        self._qp, self.blocks = settings.qp, settings.blocks
        self._refresh_blocks = -(-self.blocks // self.refresh)
        self._unit = (102, 128, 161)[self._qp % 3] << self._qp // 3 >> 4
        self._busy_threshold, self._wild_threshold = self._threshold(40), self._threshold(2048)
        self._busy = self._wild = self.turn = self._near = self._far = 0
        self.qp_changed = self.qp_settled = 0
        self._started = self.key = self.moving = self._syndromes = False
        self._sizes = array("H", range(4))

    def start_frame(self) -> None:
        self.key, self._started = not self._started, True
        self.turn = 0 if self.key else (self.turn + 1) % self.refresh
        self.moving = moving = 16 * self._busy > (3 if self.moving else 4) * self.blocks
        calm = 4 * self._wild <= self.blocks
        self._syndromes = moving and calm and self.turn > 0 and not self.stored
        self.qp_changed = min(self._qp + (1 if moving else 3), 51)
        self.qp_settled = max(self._qp - (3 if self.key else 1), 0)
        self._near = self._threshold(20 if moving else 30)
        self._far = self._threshold(26 if moving else 34)
        self._busy = self._wild = 0

    def classify(self, place: int, distance: int, near: bool, age: int) -> int:
        if self.key:
            return SETTLED
        if distance > (self._near if near else self._far):
            return SYNDROME if self._syndromes and self._level(distance) < _INTRA_LEVEL else INTRA
        due = place // self._refresh_blocks == self.turn
        return SETTLED if due or age + 1 == _SETTLE_AGE else SKIP

    def observe(self, distance: int) -> None:
        if not self.key:
            self._busy += distance > self._busy_threshold
            self._wild += distance > self._wild_threshold

    def add_lengths(self, indices: "Indices", distance: int, lengths: "array[int]") -> None:
        """Add the last block to each stage's syndrome length, in 256ths of a bit."""
        self._measure(indices)
        level = self._level(distance)
        for stage in range(4):
            rate, size = RATES[stage], self._sizes[stage]
            lengths[stage] += rate[0] + rate[1] * level + (rate[2] + rate[3] * level) * size

    @micropython.viper
    def _measure(self, store: object) -> object:
        indices: Indices = store  # type: ignore[assignment]
        entries = ptr16(indices.entries)
        starts = ptr16(indices.starts)
        sizes = ptr16(self._sizes)
        coded = int(indices.coded)
        at = starts[coded - 1]
        for stage in range(4):
            end = int(STAGE_STARTS[stage + 1])
            size = 0
            while at < starts[coded] and entries[at] >> 10 < end:
                position = entries[at] >> 10
                index = (entries[at] & 1023) - 512
                at += 1
                if index == -512:
                    index = entries[at] - 4096
                    at += 1
                if position:
                    size += 2
                    index = index if index > 0 else -index
                    while index:
                        size += 1
                        index >>= 1
            sizes[stage] = size

    def _threshold(self, share: int) -> int:
        return (self._unit * share >> 12) + 1

    def _level(self, distance: int) -> int:
        level = 0
        while distance << 8 >= self._unit << level:
            level += 1
        return level
