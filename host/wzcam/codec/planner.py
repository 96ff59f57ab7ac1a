"""Decides, frame by frame, what to ask of the camera, from the link and the user's wishes."""

from dataclasses import replace

from wzcam.codec.budget import Budget
from wzcam.codec.detail import ChangeWatch, with_detail
from wzcam.codec.noise.steering import NoiseSteerer
from wzcam.codec.request_sizing import Forecast, RequestSizer
from wzcam.codec.scene import Scene
from wzcam.codec.stages import opening_asks
from wzcam.codec.standing_orders import STAGES, StandingOrders
from wzcam.codec.steering import SETTLED_QP_OFFSET, Steerer
from wzcam.transport.protocol.types import (
    Conditions,
    Plan,
    Slice,
    Steering,
    StreamInfo,
    VerifiedSlice,
)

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
        self._noise = NoiseSteerer(scene)
        self._budget = Budget(info)
        self._watch = ChangeWatch(scene.luma_blocks, int(info.latency_s * info.rate))
        self._last: Slice | None = None
        self._in_frame, self._qp_and_rest_s = False, (float(info.qp), 0.0)
        self._share_late = 0.0
        self._stages: tuple[tuple[int, int], ...] = STAGES

    def plan(self, conditions: Conditions) -> Plan:
        """Return the standing orders for a camera that leads."""
        if not self._in_frame:  # the budget counts whole frames
            self._qp_and_rest_s = self._quality(conditions)
        qp, rest_s = self._qp_and_rest_s
        qp_key = self._steerer.steer(True, qp).qp_settled
        usual, watch = self._steerer.steer(False, qp), self._watch
        moving = self._steerer.moving
        more_qp = 0 if moving else watch.more_qp
        detailed = with_detail(usual, qp + more_qp, watch.wants_border, moving)
        steering = self._noise.steer(detailed, conditions, moving)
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
        steering = self._noise.steer(self._steerer.steer(key, qp), conditions, self._steerer.moving)
        steering = replace(steering, rest_s=rest_s)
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
        self._last, self._in_frame = header, True
        self._watch.observe(header)

    def end_frame(self, round_trips: int, slices: list[VerifiedSlice]) -> None:
        """Take the finished frame's slices, which a replay does not give."""
        self._in_frame = False
        if slices:
            self._noise.observe(slices)
        # The first frame comes plainly, and has no motion.
        if self._scene.frames > 1:
            self.sizer.observe(round_trips)
            self._steerer.observe(self._noise.unmoved.ravel())
