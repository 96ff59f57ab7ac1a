"""What a hub knows of one stream: its clock, its recent pictures and how far it has got."""

from collections import deque
from dataclasses import dataclass

from wzcam.codec.arrays import Floats
from wzcam.codec.multiview.alignment import CHANGES, Alignment, Strip
from wzcam.codec.multiview.history import History
from wzcam.transport.protocol.types import Planes

_REMEMBERED = 128  # frames; few enough to follow drift
_UNSETTLED = 2  # the newest frames may be late by the host's fault, and the gap not yet seen
_JITTER_MS = 50.0


class CameraClock:
    """What a host can tell of a camera's clock, from when its frames arrive."""

    def __init__(self, period_ms: float) -> None:
        self.period_ms = period_ms
        self.time_ms = -1  # the newest stamp
        self.offset_ms = 0.0
        """Add it to a stamp, for the soonest that such a frame arrives on the host's clock."""
        self.unpaced = False
        """Whether the camera takes frames when asked, so that it can wait and lose none."""
        self._number = -1
        self._lags_ms: deque[float] = deque(maxlen=_REMEMBERED)
        self._unbroken = 0  # frames since one was dropped

    def note(self, number: int, time_ms: int, now: float) -> None:
        if number > self._number + 1:
            self._unbroken, self.unpaced = 0, False
        self._number, self.time_ms = number, time_ms
        self._unbroken += 1
        self._lags_ms.append(1000 * now - time_ms)
        self.offset_ms = min(self._lags_ms)
        # A camera that keeps time cannot gain or lose this much without dropping a frame.
        if lags := list(self._lags_ms)[-self._unbroken : -_UNSETTLED]:
            self.unpaced |= max(lags) - min(lags) > 2 * self.period_ms + _JITTER_MS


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
