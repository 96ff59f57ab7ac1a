"""One camera's recent frames, found by time stamp."""

from bisect import bisect_left
from collections import deque
from fractions import Fraction
from typing import Generic, TypeVar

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
