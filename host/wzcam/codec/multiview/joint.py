"""The live decoder, with other cameras' pictures as further hypotheses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from wzcam.codec.decoder import Decoder
from wzcam.codec.multiview.first_frame import FIRST_STAGES, FirstFrameOrders
from wzcam.codec.multiview.prediction.choice import Chooser
from wzcam.codec.multiview.prediction.networks import joint_networks
from wzcam.codec.multiview.prediction.predictor import JointPredictor
from wzcam.codec.predictor import SlicePredictor
from wzcam.codec.request_sizing import Forecast
from wzcam.codec.stages import fetch_plain
from wzcam.codec.standing_orders import StandingOrders
from wzcam.transport.protocol.layout import positions
from wzcam.transport.protocol.types import Conditions, Exchange, Planes, Slice, Steering, StreamInfo


@dataclass(frozen=True)
class View:
    """Another camera's decoded picture: of any size, and perhaps of another scene."""

    camera: str
    planes: Planes
    number: int  # that camera's frame count


class JointDecoder(Decoder):
    """`views` is called once a frame, with its first slice. With none, this is a `Decoder`.

    Unless it `expects_views` for its first frame, a camera that leads sends that one plainly.
    """

    waits = True

    def __init__(
        self, info: StreamInfo, views: Callable[[Slice], Sequence[View]], expects_views: bool = True
    ) -> None:
        super().__init__(info)
        self._info, self._views = info, views
        self._chooser = Chooser(self._layout, self._scene)
        self._joint = joint_networks()
        self._first_with_views = False
        # Each top-up would cost a camera with a latency a wake, so its first frame comes plainly.
        if expects_views and self._leads and not info.latency_s:
            self._planner.orders = FirstFrameOrders(info, self._planner.forecast)

    def wanted(self) -> set[str] | None:
        """Return the cameras worth waiting for at the next frame, or None for any."""
        return self._chooser.wanted()

    def help(self) -> dict[str, float]:
        """Return the share of bits that each camera offered is estimated to save."""
        return self._chooser.savings()

    def steer(self, key: bool, conditions: Conditions) -> Steering:
        if self._first_with_views:  # the next frame is asked for before this one is finished
            self._planner.forecast = Forecast()
        return super().steer(key, conditions)

    def decode(self, header: Slice) -> Exchange:
        if header.first_block == 0:
            views = {view.camera: view.planes for view in self._views(header)}
            self._first_with_views = bool(views) and not self._scene.frames
            self._chooser.begin_frame(views)
        return super().decode(header)

    def finish_frame(self) -> Planes:
        planes = super().finish_frame()
        self._chooser.end_frame()
        if self._first_with_views or (self._leads and self._scene.frames == 1):
            # Later frames need far fewer bits, and would be asked for too many.
            self._planner.forecast, self._first_with_views = Forecast(), False
            self._planner.orders = StandingOrders(self._info, self._planner.forecast)
        return planes

    def _recover(self, header: Slice) -> Exchange:
        chooser = self._chooser
        plain = self._leads and not header.sent
        if plain or not (chooser.in_use or self._first_with_views):
            return (yield from super()._recover(header))
        predictor = JointPredictor(header, self._scene, self._networks, self._joint, chooser)
        if not chooser.in_use and not self._leads:
            # Block means show whether any view is of this scene. If none is, the plain code wins.
            means = yield from fetch_plain(header, 0, 0)
            predictor.absorb(predictor.predict(positions(0, 0)), means)
            if not chooser.in_use and not self._leads:
                return (yield from self._recover_plainly(header, means))
        return (yield from self._recover_predicted(header, predictor))

    def _replayer(self, header: Slice) -> SlicePredictor:
        """A camera that leads chooses the plain code itself, and views must be judged even so."""
        if self._leads and not header.sent and (self._chooser.in_use or self._first_with_views):
            return JointPredictor(header, self._scene, self._networks, self._joint, self._chooser)
        return super()._replayer(header)

    def _stages(self) -> tuple[tuple[int, int], ...]:
        if self._first_with_views and not self._planner.sizer.trips_scarce:
            return FIRST_STAGES
        return super()._stages()
