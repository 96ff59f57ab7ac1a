"""Decides, frame by frame, what to ask of the camera, from the link and the user's wishes."""

from dataclasses import replace

from wzcam.codec.budget import Budget
from wzcam.codec.forecast import Forecast
from wzcam.codec.request_sizing import Haggler
from wzcam.codec.scene import Scene
from wzcam.codec.stages import opening_asks
from wzcam.codec.steering import Steerer
from wzcam.transport.protocol.types import Conditions, Slice, Steering, StreamInfo

# Each stage's first and last band. A stage predicts the next better, but costs a check, a margin
# and time.
STAGES = ((0, 0), (1, 1), (2, 3), (4, 6))
HURRIED_STAGES = ((0, 0), (1, 2), (3, 6))

WAITING_SHARE = 0.6  # of a frame's time that may go on round trips
FEWEST_TRIPS, FEWEST_OVERLAPPED_TRIPS = 1.2, 1.5


class Planner:
    def __init__(self, info: StreamInfo, scene: Scene) -> None:
        self.forecast = Forecast()
        self.haggler = Haggler()
        self._info = info
        self._scene = scene
        self._steerer = Steerer(scene)
        self._budget = Budget(info)
        self._last: Slice | None = None
        self._share_late = 0.0

    def steer(self, key: bool, conditions: Conditions) -> Steering:
        info, controls = self._info, conditions.controls
        frame_s = float(1 / info.rate)
        interval_s = max(1 / controls.frame_rate, frame_s) if controls.frame_rate else frame_s
        rest_s = interval_s if interval_s > frame_s else 0.0
        qp: float = info.qp if controls.qp is None else controls.qp
        if bitrate := info.bitrate if controls.bitrate is None else controls.bitrate:
            qp, budget_rest_s = self._budget.plan(
                bitrate, qp, conditions.bytes_received, interval_s
            )
            rest_s = max(rest_s, budget_rest_s)
        else:
            self._budget.reset()
        steering = replace(self._steerer.steer(key, qp), rest_s=rest_s)

        overlap = info.overlap and not rest_s
        trips = WAITING_SHARE * interval_s / max(conditions.round_trip_s, 1e-6) + overlap
        self.haggler.allow(max(trips, FEWEST_OVERLAPPED_TRIPS if overlap else FEWEST_TRIPS))
        if not self.haggler.dear:
            return steering
        if self._last and len(self._last.blocks) and not key:
            asks = opening_asks(self._last, self.stages(), self.forecast, self.haggler, overlap)
            steering = replace(steering, opening=asks)
        return replace(steering, overlap=overlap)

    def stages(self) -> tuple[tuple[int, int], ...]:
        """Return each stage's first and last band. A host that is falling behind takes fewer."""
        hurried = self._share_late > 0.3 and not self.haggler.dear
        return HURRIED_STAGES if hurried else STAGES

    def begin_frame(self, header: Slice) -> None:
        self._budget.observe(header)
        dropped = self._last is not None and header.number > self._last.number + 1
        self._share_late += 0.1 * ((dropped and not header.steering.rest_s) - self._share_late)
        self._last = header

    def end_frame(self, round_trips: int) -> None:
        # The first frame comes plainly, and has no motion.
        if self._scene.frames > 1:
            self.haggler.observe(round_trips)
            self._steerer.observe()
