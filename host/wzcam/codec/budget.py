"""Holds a stream to a bit rate: by its quantiser first, and then by resting between frames."""

import math
from collections import deque

from wzcam.transport.protocol.types import Slice, StreamInfo

FINEST_QP = 10
COARSEST_QP = 46  # past this, a lower frame rate looks better than a coarser picture
QP_PER_DOUBLING = 6.0  # lowering qp by this much doubles a frame's bits
REPAY_S = 1.0  # how soon overspending is made up
KEY_FRAME_S = 1.3  # seconds of the budget that the first frame may take
KEY_REPAY_S = 4.0  # how soon a key frame's bits are made up
KEY_BITS_PER_SAMPLE = 1.3  # what a usual key frame takes at qp 32
KEY_QP_PER_DOUBLING = 7.5  # lowering qp by this much doubles a key frame's bits
FIXED_BITS = 64  # the part of a frame's size that qp does not change
LEAST_INCOME = 0.4  # the share of the budget that is left to spend, however large the debt
MOST_SAVED_S = 1.0  # seconds of unused budget that are kept for later
FRAMES_AHEAD = 8  # that a camera which leads may have coded before it hears of a rest
LONGEST_REST_S = 8.0  # the longest pause between frames


class Budget:
    """Counts every byte from the camera against the time that its frames span."""

    def __init__(self, info: StreamInfo) -> None:
        self._frame_s = float(1 / info.rate)
        self._samples = info.width * info.height * (1.2 if info.colour else 1)
        # A camera that leads has coded more frames by the time that it hears of a new qp.
        self._repay_s = REPAY_S + 2 * info.latency_s
        self._frame_qp, self._leads = 0, info.version > 1
        ahead = FRAMES_AHEAD + round(2 * info.latency_s / self._frame_s)
        self._rests_s = deque([0.0], maxlen=ahead if self._leads else 1)
        self._qp: float | None = None
        self._debt_bits = 0.0
        self._loan_bits = self._instalment = 0.0  # key frames still to pay for, and bits a second
        self._bytes_before: int | None = None
        self._time_ms: int | None = None
        self._spanned_s = 0.0  # by the frames since the last plan
        self._key = True
        self._bits_at_zero = 0.0  # what a recent frame would have taken at qp 0

    def observe(self, header: Slice, qp: int) -> None:
        """Take a frame's first slice, and the qp that it was steered around."""
        self._frame_qp = qp
        span_ms = 0 if self._time_ms is None else (header.time_ms - self._time_ms) % 2**32
        span_s = span_ms / 1000 if 0 < span_ms < 1000 * (LONGEST_REST_S + 2) else self._frame_s
        # An unpaced camera's clock stands still while we rest.
        self._rests_s.append(header.steering.rest_s)
        self._spanned_s += max(span_s, min(self._rests_s))
        self._time_ms, self._key = header.time_ms, header.steering.key

    def plan(
        self, bitrate: float, qp: float, bytes_received: int, interval_s: float
    ) -> tuple[float, float]:
        """Return the next frame's qp, and the seconds from the last frame to rest before it.

        `qp` is the finest to start from, and `interval_s` the time between frames at full rate.
        """
        spent = 0 if self._bytes_before is None else 8 * (bytes_received - self._bytes_before)
        self._instalment = min(self._instalment, bitrate / 2)  # the budget may have been cut
        repaid = min(self._loan_bits, self._instalment * self._spanned_s)
        self._loan_bits -= repaid
        if self._key and spent:
            self._loan_bits += spent
            self._instalment = min(self._loan_bits / KEY_REPAY_S, bitrate / 2)
            spent = 0
        self._debt_bits += spent + repaid - bitrate * self._spanned_s
        self._debt_bits = max(self._debt_bits, -bitrate * MOST_SAVED_S * self._repay_s / REPAY_S)
        income = bitrate - self._instalment * bool(self._loan_bits)
        income = max(income - self._debt_bits / self._repay_s, LEAST_INCOME * income)
        if self._qp is None:
            excess = KEY_BITS_PER_SAMPLE * self._samples / (KEY_FRAME_S * bitrate)
            self._qp = max(qp, 32 + KEY_QP_PER_DOUBLING * math.log2(excess))
        elif self._spanned_s and not self._key:
            self._qp += self._correction(self._qp, spent, income * interval_s)
        self._qp = min(max(self._qp, FINEST_QP), COARSEST_QP)
        self._bytes_before, self._spanned_s = bytes_received, 0.0
        overdue_s = self._debt_bits / bitrate - (0.1 if self._qp == COARSEST_QP else 1) * REPAY_S
        if self._leads:
            # Its rest is a standing order, so it has to suit every frame and not just the next.
            frame_bits = self._bits_at_zero * 2 ** (-COARSEST_QP / QP_PER_DOUBLING) - FIXED_BITS
            rest_s = min(frame_bits / income, LONGEST_REST_S)
            hopeless = frame_bits > bitrate * interval_s or overdue_s > REPAY_S
            return self._qp, rest_s if self._qp == COARSEST_QP and hopeless else 0.0
        rest_s = min(overdue_s + self._frame_s, LONGEST_REST_S) if overdue_s > 0 else 0.0
        return self._qp, rest_s

    def _correction(self, qp: float, spent: float, allowed: float) -> float:
        """Return how far to move qp. It falls slowly, for a still scene may start to move."""
        bits_at_zero = (spent + FIXED_BITS) * 2 ** (self._frame_qp / QP_PER_DOUBLING)
        last = self._bits_at_zero or bits_at_zero
        self._bits_at_zero = last + 0.25 * (bits_at_zero - last)
        wanted = QP_PER_DOUBLING * math.log2(self._bits_at_zero / (allowed + FIXED_BITS))
        return min(max(0.4 * (wanted - qp), -0.5), 2)

    def reset(self) -> None:
        """Forget the account, for when there is no budget."""
        self._qp = self._bytes_before = None
        self._debt_bits = self._loan_bits = self._bits_at_zero = 0.0
        self._spanned_s = 0.0
