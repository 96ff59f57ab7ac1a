"""Works out when frames were captured, from the camera's stamps and from when they arrive."""

import math

from wzcam.transport.protocol.follower import SILENCE_S
from wzcam.transport.protocol.types import DecodedFrame

_REVIEW_S = 2.0  # beyond the longest that a frame may wait, so that a review sees a whole batch
_LATEST_S = 1.0  # the most delay that is believed of a camera that keeps no backlog
_WRAP_MS = 1 << 32


class CaptureClock:
    """Follows one run of a camera.

    A frame's lag is its arrival less its stamp. No frame arrives before it is captured, so the
    least lag is the best guess at the offset between the two clocks, and any more lag is the
    frame's age. A camera's clock may also run slow or stand still, so the offset is raised when
    frames stay later than the camera's latency and heartbeat can explain.
    """

    def __init__(self) -> None:
        self._stamp_ms: int | None = None  # the latest, carried on past 32 bits
        self._offset_s = math.inf
        self._review_at = math.inf
        # What the frames since the last review say of the offset.
        self._at_most_s, self._at_least_s = math.inf, -math.inf

    def age_s(self, frame: DecodedFrame, now: float) -> float:
        """Return how long ago a frame was captured. `now` is on any steady clock."""
        lag_s, info = now - self._unwrap(frame.time_ms) / 1000, frame.info
        if frame.repeated:  # it was made up when a later one came, and says nothing of the clocks
            return max(lag_s - self._offset_s, 0.0)
        may_wait_s = info.latency_s + (info.heartbeat_s if frame.still else 0.0)
        # A ring holds frames through an outage, and a profile may code them in groups.
        delay_s = info.heartbeat_s + SILENCE_S if info.ring or info.profile else _LATEST_S
        stood_still = lag_s - self._offset_s > may_wait_s + delay_s
        self._at_most_s = min(self._at_most_s, lag_s)
        self._at_least_s = max(self._at_least_s, lag_s - may_wait_s)
        if stood_still:
            self._offset_s = lag_s - may_wait_s
        elif now >= self._review_at:
            self._offset_s = min(max(self._offset_s, self._at_least_s), self._at_most_s)
        if stood_still or now >= self._review_at or self._review_at == math.inf:
            self._review_at = now + info.latency_s + info.heartbeat_s + _REVIEW_S
            self._at_most_s, self._at_least_s = lag_s, lag_s - may_wait_s
        self._offset_s = min(self._offset_s, lag_s)
        return lag_s - self._offset_s

    def _unwrap(self, time_ms: int) -> int:
        last = time_ms if self._stamp_ms is None else self._stamp_ms
        self._stamp_ms = last + (time_ms - last + _WRAP_MS // 2) % _WRAP_MS - _WRAP_MS // 2
        return self._stamp_ms
