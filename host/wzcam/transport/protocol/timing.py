"""How long to wait for an answer before asking again."""

from collections import deque

_FIRST_S = 0.5
_CLEAN_MARGIN_S = 0.2
_LOSSY_MARGIN_S = 0.015
_LOSSY = 0.12
_LOSS_GAIN = 1 / 32
_SLOWEST_BYTE_S = 10 / 9600
_BACKOFF = 1.5
_BACKOFF_LIMIT_S = 0.5  # short, so that a stream resumes soon after an outage


class Delay:
    """The smoothed mean and deviation of a delay, kept as TCP keeps them."""

    def __init__(self) -> None:
        self._mean: float | None = None
        self._deviation = 0.0

    def add(self, seconds: float) -> None:
        if self._mean is None:
            self._mean, self._deviation = seconds, seconds / 2
        else:
            self._deviation += (abs(seconds - self._mean) - self._deviation) / 4
            self._mean += (seconds - self._mean) / 8

    def bound(self, default: float) -> float:
        return default if self._mean is None else self._mean + 4 * self._deviation


class Timing:
    """Learns one camera's delays, and whether its link loses packets at all.

    A needless request costs a whole answer. So on a link that has lost nothing, a wide margin
    rides out a busy machine; it narrows as losses show that waiting does not help.
    """

    def __init__(self, frame_s: float) -> None:
        self._frame_s = frame_s
        self._answer = Delay()
        self._slice = Delay()  # includes the camera's work on the frame
        self._byte_s = _SLOWEST_BYTE_S
        self._loss = 0.0
        self._recent_s: deque[float] = deque(maxlen=24)

    @property
    def round_trip_s(self) -> float:
        """The link's own delay: the least of the recent ones, or 0 before there are any."""
        return min(self._recent_s, default=0.0)

    def answered(self, seconds: float, size: int, is_slice: bool) -> None:
        """Note the delay of an answer that is known to belong to a request's first copy."""
        (self._slice if is_slice else self._answer).add(seconds)
        self._recent_s.append(seconds)
        self._byte_s = min(self._byte_s, seconds / size)
        self._loss *= 1 - _LOSS_GAIN

    def recovered(self) -> None:
        """Note that a request was answered after a retry."""
        self._loss += (1 - self._loss) * _LOSS_GAIN

    def timeout(self, size: int, is_slice: bool, waits_for_frame: bool, retries: int) -> float:
        """Return how long to wait for an answer of up to `size` bytes."""
        seconds = self._answer.bound(self._slice.bound(_FIRST_S))
        if is_slice:
            seconds = max(seconds + waits_for_frame * self._frame_s, self._slice.bound(0.0))
        seconds += size * self._byte_s
        seconds += max(_CLEAN_MARGIN_S * (1 - self._loss / _LOSSY), _LOSSY_MARGIN_S)
        # Loss here is mostly noise, not congestion, so the first retries do not back off.
        backed_off = seconds * _BACKOFF ** min(max(retries - 2, 0), 16)
        return max(seconds, min(backed_off, _BACKOFF_LIMIT_S))
