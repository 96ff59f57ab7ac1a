"""Steers the part of a camera's change test that sees fine detail: docs/design/change-test.md."""

from dataclasses import replace

from wzcam.transport.protocol.types import Steering

# Chosen on the training clips, with and without added noise.
DETAIL_GAIN_Q6 = 7
NEAR_LEVELS = 4.0  # the change of each byte of a signature that is skipped, at qp 32
FAR_LEVELS = 4.2  # the same, where nothing has changed nearby
ROUNDING = 2  # the distance that rounding those bytes explains
SETTLE_AGE = 3  # so that a change that is missed just after another lasts at most two frames


def with_detail(steering: Steering, qp: float) -> Steering:
    """Turn the detail sums on. They carry noise too, which the means' thresholds lie under."""
    scale = 2 ** ((round(qp) - 32) / 8)
    near, far = (round(4 * (scale * one) ** 2) + ROUNDING for one in (NEAR_LEVELS, FAR_LEVELS))
    return replace(
        steering,
        near_threshold=max(steering.near_threshold, near),
        far_threshold=max(steering.far_threshold, far),
        settle_age=SETTLE_AGE,
        detail_gain_q6=DETAIL_GAIN_Q6,
    )
