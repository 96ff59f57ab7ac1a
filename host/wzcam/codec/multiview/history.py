"""One camera's past: its recent frames by time stamp, and how much each other camera has helped."""

from bisect import bisect_left
from collections import defaultdict, deque
from fractions import Fraction
from typing import Generic, TypeVar

from wzcam.transport.protocol.types import DecodedFrame

Item = TypeVar("Item")


def period_ms(rate: Fraction) -> float:
    return float(1000 / rate)


def reach_ms(*periods_ms: float) -> float:
    """Return how far apart two cameras' stamps may be, for their frames to make a pair."""
    return max(periods_ms) / 2 + 1  # stamps are whole milliseconds


class History(Generic[Item]):
    def __init__(self) -> None:
        self.stamps: deque[int] = deque()
        self.items: deque[Item] = deque()

    def __len__(self) -> int:
        return len(self.stamps)

    def add(self, time_ms: int, item: Item) -> None:
        if self.stamps and time_ms < self.stamps[-1]:  # the camera's clock has started again
            self.stamps.clear()
            self.items.clear()
        self.stamps.append(time_ms)
        self.items.append(item)

    def drop_oldest(self) -> None:
        self.stamps.popleft()
        self.items.popleft()

    def has_reached(self, time_ms: float, own_period_ms: float) -> bool:
        """Say whether no frame that is still to come would be nearer to this time."""
        return bool(self.stamps) and self.stamps[-1] + own_period_ms / 2 >= time_ms

    def nearest(self, time_ms: float, within_ms: float) -> Item | None:
        after = bisect_left(self.stamps, time_ms)
        around = range(max(after - 1, 0), min(after + 1, len(self)))
        place = min(around, key=lambda each: abs(self.stamps[each] - time_ms), default=None)
        if place is None or abs(self.stamps[place] - time_ms) > within_ms:
            return None
        return self.items[place]


class Credit:
    def __init__(self) -> None:
        self._bytes = 0.0
        self._saved: defaultdict[str, float] = defaultdict(float)

    def add(self, frame: DecodedFrame) -> None:
        self._bytes += frame.size_bytes
        for camera, share in frame.helped_by.items():
            self._saved[camera] += share * frame.size_bytes

    def shares(self) -> dict[str, float]:
        """Return the decoder's estimates, averaged with each frame's size for its weight."""
        return {camera: saved / (self._bytes or 1) for camera, saved in self._saved.items()}
