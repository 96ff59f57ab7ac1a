"""What a host can tell of a camera's clock, from when its frames arrive."""

from collections import deque

_REMEMBERED = 128  # frames; few enough to follow drift
_UNSETTLED = 2  # the newest frames may be late by the host's fault, and the gap not yet seen
_JITTER_MS = 50.0


class CameraClock:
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
