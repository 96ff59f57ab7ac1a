"""What a hub knows of one stream: its clock, its recent pictures and how far it has got."""

from collections import deque
from dataclasses import dataclass

from wzcam.codec.arrays import Floats
from wzcam.codec.multiview.alignment import CHANGES, Alignment, Strip
from wzcam.codec.multiview.clock import CameraClock
from wzcam.codec.multiview.history import History
from wzcam.transport.protocol.types import Planes

KEPT_S = 10.0
MOST_FRAMES = 2048


@dataclass(frozen=True)
class Moment:
    """Which frame of a camera is meant."""

    number: int
    time_ms: int
    period_ms: float


@dataclass(frozen=True)
class Shared:
    """A decoded frame, without its private regions."""

    moment: Moment
    thumbnail: Floats
    planes: Planes  # empty while no camera wants them
    asks: bool = True  # its camera asks for help: it has feedback, and is of the live profile


@dataclass
class Bond:
    """One camera's use of one helper."""

    alignment: Alignment
    needs_ms: float = 0.0  # the helper's stamp that was last asked for
    needed_at: float = float("-inf")
    misses: int = 0  # waits in a row that came to nothing
    behind_ms: float = 0.0  # how far the helper was behind at the last of them


class Feed:
    def __init__(self, camera: str, first: Moment, asks: bool, now: float) -> None:
        self.camera, self.first, self.began_at = camera, first, now
        self.asks = asks
        self.clock = CameraClock(first.period_ms)
        self.history: History[Shared] = History()
        self.bonds: dict[Feed, Bond] = {}  # by helper
        self.frames = 0
        self.ended = False
        self.heard_at = now
        self.used_at = now  # when its pictures were last asked for, or when it began or ended
        self.room = MOST_FRAMES
        self._arrivals: deque[float] = deque()

    def add(self, shared: Shared, now: float, most_bytes: int, needed_ms: float) -> None:
        """Keep the last few seconds, and what a camera still needs, as far as there is room."""
        history = self.history
        history.add(shared.moment.time_ms, shared)
        self._arrivals.append(now)
        while len(self._arrivals) > len(history):
            self._arrivals.popleft()
        self.frames, self.heard_at = self.frames + 1, now
        if size := sum(plane.nbytes for plane in shared.planes):
            self.room = min(max(most_bytes // size, 2), MOST_FRAMES)
        while len(history) > self.room or (
            now - self._arrivals[0] > KEPT_S and history.stamps[1] < needed_ms
        ):
            history.drop_oldest()
            self._arrivals.popleft()

    def strip(self, frames: int) -> Strip:
        newest = list(self.history.items)[-frames:]
        return [each.moment.time_ms for each in newest], [each.thumbnail for each in newest]

    @property
    def check_is_due(self) -> bool:
        return self.frames <= CHANGES or self.frames % CHANGES == 0
