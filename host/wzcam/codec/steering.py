"""Chooses each frame's quantisers and skip thresholds around the quality that the user set."""

from typing import NamedTuple

import numpy as np

from wzcam.codec.scene import Scene
from wzcam.transport.protocol.types import Steering

MAX_QP = 51


class Policy(NamedTuple):
    changed_qp: float  # added to the user's
    near: float  # the change of a block's 4x4 means that is skipped, in grey levels at qp 32
    far: float  # the same, where nothing has changed nearby
    noise: float  # grey levels of change that are put down to the sensor at any qp


STILL = Policy(changed_qp=3, near=2.3, far=3.9, noise=0.5)
MOVING = Policy(changed_qp=1, near=0.9, far=2.5, noise=0)
"""A moving camera shifts fine detail that block means do not show, so it skips less."""

MOVING_SHARES = (0.35, 0.65)  # of the blocks, between which the two policies blend
MOVING_FRAMES = 8  # under a slow drift, each block is coded only now and then
LEAST_MOTION = 0.2  # samples a frame

# What stands still is seen for many frames, so its bits go further.
KEY_QP, SETTLED_QP = -5, -2
SETTLE_AGE = 4
REFRESH_LOG2 = 9


class Steerer:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._luma = np.flatnonzero(~scene.chroma)
        self._still_frames = np.full(len(self._luma), MOVING_FRAMES)
        self._share_moving = 0.6

    def observe(self) -> None:
        """Take in the motion of the frame just finished."""
        y, x = self._scene.vectors[1].take(self._luma, axis=0).T
        self._still_frames = (self._still_frames + 1) * (y * y + x * x < LEAST_MOTION**2)
        share = np.count_nonzero(self._still_frames < MOVING_FRAMES) / len(self._luma)
        self._share_moving += 0.3 * (share - self._share_moving)

    def steer(self, key: bool, qp: float) -> Steering:
        low, high = MOVING_SHARES
        # In quarters, because new thresholds lengthen the request.
        mix = round(4 * min(max((self._share_moving - low) / (high - low), 0), 1)) / 4
        policy = Policy(*(a + mix * (b - a) for a, b in zip(STILL, MOVING, strict=True)))
        scale = 2 ** ((round(qp) - 32) / 8)
        return Steering(
            key=key,
            qp_changed=_legal(qp + policy.changed_qp),
            qp_settled=_legal(qp + (KEY_QP if key else SETTLED_QP)),
            near_threshold=round(4 * ((scale * policy.near) ** 2 + policy.noise**2)),
            far_threshold=round(4 * ((scale * policy.far) ** 2 + policy.noise**2)),
            settle_age=SETTLE_AGE,
            refresh_log2=REFRESH_LOG2,
        )


def _legal(qp: float) -> int:
    return min(max(round(qp), 0), MAX_QP)
