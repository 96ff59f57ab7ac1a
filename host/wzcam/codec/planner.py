"""Decides, frame by frame, what to ask of the camera, from the link and the user's wishes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wzcam.codec.budget import Budget
from wzcam.codec.detail import with_detail
from wzcam.codec.request_sizing import Forecast, RequestSizer
from wzcam.codec.scene import Scene
from wzcam.codec.stages import opening_asks
from wzcam.codec.standing_orders import STAGES, StandingOrders
from wzcam.transport.protocol.types import Conditions, Plan, Slice, Steering, StreamInfo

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
        self._luma = np.flatnonzero(~scene.chroma)
        self._still_frames = np.full(len(self._luma), MOVING_FRAMES)
        self._share_moving = share_moving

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
            qp_settled=_legal(qp + (KEY_QP_OFFSET if key else SETTLED_QP_OFFSET)),
            near_threshold=round(4 * ((scale * policy.near) ** 2 + policy.noise**2)),
            far_threshold=round(4 * ((scale * policy.far) ** 2 + policy.noise**2)),
            settle_age=SETTLE_AGE,
            refresh_log2=REFRESH_LOG2,
        )


def _legal(qp: float) -> int:
    return min(max(round(qp), 0), MAX_QP)


HURRIED_STAGES = ((0, 0), (1, 2), (3, 6))

WAITING_SHARE = 0.6  # the share of a frame's time that may go on round trips
FEWEST_TRIPS = 1.2  # round trips that an average frame may take, however slow the link
FEWEST_OVERLAPPED_TRIPS = 1.5  # the same, where the next frame is sent during a top-up
HURRY_SHARE = 0.3  # a host that makes the camera drop frames more often than this is behind


class Planner:
    def __init__(self, info: StreamInfo, scene: Scene) -> None:
        self.forecast = Forecast()
        self.sizer = RequestSizer()
        self.orders = StandingOrders(info, self.forecast)
        self._info = info
        self._scene = scene
        # A camera that sleeps is most likely a fixed one, and is slow to hear otherwise.
        self._steerer = Steerer(scene, 0.0) if info.latency_s else Steerer(scene)
        self._budget = Budget(info)
        self._last: Slice | None = None
        self._share_late = 0.0
        self._stages: tuple[tuple[int, int], ...] = STAGES

    def plan(self, conditions: Conditions) -> Plan:
        """Return the standing orders for a camera that leads."""
        qp, rest_s = self._quality(conditions)
        qp_key = self._steerer.steer(True, qp).qp_settled
        steering = with_detail(self._steerer.steer(False, qp), qp)
        return Plan(steering, qp_key, self.orders.sizing(conditions), rest_s)

    def _interval_s(self, conditions: Conditions) -> float:
        most = conditions.controls.frame_rate
        return max(1 / most if most else 0, float(1 / self._info.rate))

    def _quality(self, conditions: Conditions) -> tuple[float, float]:
        """Return the qp to steer around, and the seconds to rest between frames."""
        info, controls, interval_s = self._info, conditions.controls, self._interval_s(conditions)
        rest_s = interval_s if interval_s > float(1 / info.rate) else 0.0
        qp: float = info.qp if controls.qp is None else controls.qp
        if bitrate := info.bitrate if controls.bitrate is None else controls.bitrate:
            qp, budget_rest_s = self._budget.plan(
                bitrate, qp, conditions.bytes_received, interval_s
            )
            return qp, max(rest_s, budget_rest_s)
        self._budget.reset()
        return qp, rest_s

    def steer(self, key: bool, conditions: Conditions) -> Steering:
        """Return the next frame's steering for a camera that waits to be asked."""
        info, interval_s = self._info, self._interval_s(conditions)
        qp, rest_s = self._quality(conditions)
        steering = replace(self._steerer.steer(key, qp), rest_s=rest_s)
        overlap = info.overlap and not rest_s
        trips = WAITING_SHARE * interval_s / max(conditions.round_trip_s, 1e-6) + overlap
        self.sizer.allow(max(trips, FEWEST_OVERLAPPED_TRIPS if overlap else FEWEST_TRIPS))
        blocks = len(self._last.blocks) if self._last else 0
        self.sizer.weigh(conditions.overhead_bytes, self.forecast.usual_length(slice(None), blocks))
        overlap &= self.sizer.trips_scarce
        # Chosen now, so that the frame is decoded in the stages that its opening asks name.
        hurried = self._share_late > HURRY_SHARE and not self.sizer.trips_scarce
        self._stages = HURRIED_STAGES if hurried else STAGES
        if self._last and blocks and self.sizer.asks_all_stages and not key:
            asks = opening_asks(self._last, self._stages, self.forecast, self.sizer, overlap)
            steering = replace(steering, opening=asks)
        return replace(steering, overlap=overlap)

    def stages(self) -> tuple[tuple[int, int], ...]:
        """Return each stage's first and last band. A host that is falling behind takes fewer."""
        return self._stages

    def begin_frame(self, header: Slice) -> None:
        self._budget.observe(header, header.steering.qp_settled - SETTLED_QP_OFFSET)
        dropped = self._last is not None and header.number > self._last.number + 1
        self._share_late += 0.1 * ((dropped and not header.steering.rest_s) - self._share_late)
        self._last = header

    def end_frame(self, round_trips: int) -> None:
        # The first frame comes plainly, and has no motion.
        if self._scene.frames > 1:
            self.sizer.observe(round_trips)
            self._steerer.observe()
