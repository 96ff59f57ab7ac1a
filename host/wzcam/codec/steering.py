"""Chooses the quantisers and skip thresholds that a camera codes its frames with."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.scene import Scene
from wzcam.transport.protocol.types import Steering

MAX_QP = 51


class Policy(NamedTuple):
    changed_qp: float  # added to the user's qp for a changed block
    near: float  # the change of a block's 4x4 means that is skipped, in grey levels at qp 32
    far: float  # the same, where nothing has changed nearby
    noise: float  # grey levels of change that are put down to the sensor at any qp


STILL = Policy(changed_qp=3, near=2.3, far=3.9, noise=0.5)
MOVING = Policy(changed_qp=1, near=0.9, far=2.5, noise=0)
"""A moving camera shifts fine detail that block means do not show, so it skips less."""

MOVING_SHARES = (0.35, 0.65)  # the policies blend between these shares of moving blocks
MOVING_FRAMES = 8  # frames for which a block counts as moving; a slow drift codes it only at times
LEAST_MOTION = 0.2  # samples a frame, below which a block counts as still

# What stands still is seen for many frames, so it is worth a finer quantiser.
KEY_QP_OFFSET = -5  # added to the user's qp in a key frame
SETTLED_QP_OFFSET = -2  # added to it for a block that has come to rest
SETTLE_AGE = 4  # frames without change, after which a block has come to rest
REFRESH_LOG2 = 9  # every block is coded again at least once in 2**9 coded frames


class Steerer:
    """Chooses each frame's quantisers and skip thresholds around the user's qp."""

    def __init__(self, scene: Scene, share_moving: float = 0.6) -> None:
        self._scene = scene
        self._luma = scene.luma_blocks.ravel()
        self._still_frames = np.full(len(self._luma), MOVING_FRAMES)
        self._share_moving = share_moving
        self.moving = False
        """Whether the camera moves. It changes only past the far end of `MOVING_SHARES`."""

    def observe(self, unmoved: NDArray[np.bool_] | bool = False) -> None:
        """Take in the motion of the frame just finished, but not that of `unmoved` luma blocks."""
        y, x = self._scene.vectors[1].take(self._luma, axis=0).T
        still = (y * y + x * x < LEAST_MOTION**2) | unmoved
        self._still_frames = (self._still_frames + 1) * still
        share = np.count_nonzero(self._still_frames < MOVING_FRAMES) / len(self._luma)
        self._share_moving += 0.3 * (share - self._share_moving)
        self.moving = bool(self._share_moving > MOVING_SHARES[not self.moving])

    def steer(self, key: bool, qp: float) -> Steering:
        low, high = MOVING_SHARES
        # In quarters, because new thresholds lengthen the request.
        mix = round(4 * min(max((self._share_moving - low) / (high - low), 0), 1)) / 4
        policy = Policy(*(a + mix * (b - a) for a, b in zip(STILL, MOVING, strict=True)))
        scale = 2 ** ((round(qp) - 32) / 8)
        return Steering(
            key=key,
            qp_changed=_legal(qp + policy.changed_qp),
            qp_settled=_legal(qp + (KEY_QP_OFFSET if key else SETTLED_QP_OFFSET)),
            near_threshold=round(4 * ((scale * policy.near) ** 2 + policy.noise**2)),
            far_threshold=round(4 * ((scale * policy.far) ** 2 + policy.noise**2)),
            settle_age=SETTLE_AGE,
            refresh_log2=REFRESH_LOG2,
        )


def _legal(qp: float) -> int:
    return min(max(round(qp), 0), MAX_QP)
