"""Holds a stream to a bit rate: by its quantiser first, and then by resting between frames."""

import math

from wzcam.protocol.types import Slice, StreamInfo

FINEST_QP, COARSEST_QP = 10, 46  # a coarser picture is worth less than a slower one
QP_A_DOUBLING = 6.0
REPAY_S = 1.0  # how soon overspending is made up
MOST_SAVED_S = 1.0  # of unused budget that is kept for later
LONGEST_REST_S = 8.0


class Budget:
    """Counts every byte from the camera against the time that its frames span."""

    def __init__(self, info: StreamInfo) -> None:
        self._frame_s = float(1 / info.rate)
        self._samples = info.width * info.height * (1.2 if info.colour else 1)
        self._qp: float | None = None
        self._debt_bits = 0.0
        self._bytes_before: int | None = None
        self._time_ms: int | None = None
        self._spanned_s = 0.0  # by the frames since the last plan
        self._rest_s = 0.0
        self._key = True
        self._level: float | None = None  # log2 of the bits that a frame would take at qp 0

    def observe(self, header: Slice) -> None:
        """Take a frame's first slice."""
        span_ms = 0 if self._time_ms is None else (header.time_ms - self._time_ms) % 2**32
        span_s = span_ms / 1000 if 0 < span_ms < 1000 * (LONGEST_REST_S + 2) else self._frame_s
        # An unpaced camera's clock stands still while we rest.
        self._spanned_s += max(span_s, self._rest_s)
        self._time_ms, self._key = header.time_ms, header.steering.key

    def plan(
        self, bitrate: float, bytes_received: int, least_interval_s: float
    ) -> tuple[float, float]:
        """Return the next frame's qp, and the seconds from the last frame to rest before it."""
        spent = 0 if self._bytes_before is None else 8 * (bytes_received - self._bytes_before)
        self._debt_bits += spent - bitrate * self._spanned_s
        self._debt_bits = max(self._debt_bits, -bitrate * MOST_SAVED_S)
        interval_s = max(
            self._frame_s, least_interval_s, min(self._spanned_s, 1) * (not self._rest_s)
        )
        if self._qp is None:
            # A first frame of about a second's bits; a usual picture takes 1.3 bits a sample at 32.
            self._qp = 32 + 7.5 * math.log2(1.3 * self._samples / bitrate)
        elif self._spanned_s and not self._key:
            level = math.log2(spent + 64) + self._qp / QP_A_DOUBLING
            last = level if self._level is None else self._level
            # A mean of bits, not of logarithms, for it is bits that add up.
            self._level = math.log2(0.75 * 2**last + 0.25 * 2**level)
            allowed = max(bitrate - self._debt_bits / REPAY_S, 0.4 * bitrate) * interval_s
            wanted = QP_A_DOUBLING * (self._level - math.log2(allowed + 64))
            self._qp += min(max(0.4 * (wanted - self._qp), -0.7), 2)
        self._qp = min(max(self._qp, FINEST_QP), COARSEST_QP)
        self._bytes_before, self._spanned_s = bytes_received, 0.0
        overdue_s = self._debt_bits / bitrate - (0.2 if self._qp == COARSEST_QP else 2) * REPAY_S
        self._rest_s = min(overdue_s + self._frame_s, LONGEST_REST_S) if overdue_s > 0 else 0.0
        return self._qp, self._rest_s

    def reset(self) -> None:
        """Forget the account, for when there is no budget."""
        self._qp = self._bytes_before = self._level = None
        self._debt_bits = self._spanned_s = self._rest_s = 0.0
