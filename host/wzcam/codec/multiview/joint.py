"""The live decoder, with other cameras' pictures as further hypotheses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from wzcam.codec import weights
from wzcam.codec.decoder import Decoder
from wzcam.codec.multiview.prediction.choice import Chooser
from wzcam.codec.multiview.prediction.networks import JointFilter, JointModel
from wzcam.codec.multiview.prediction.predictor import JointPredictor
from wzcam.codec.request_sizing import Forecast
from wzcam.codec.stages import fetch_plain
from wzcam.transport.protocol.layout import BANDS, positions
from wzcam.transport.protocol.types import Exchange, Planes, Slice, StreamInfo

FIRST_STAGES = tuple((band, band) for band in range(BANDS))
"""A first frame is costly, and knows no disparities yet, so every band is worth a stage."""


@dataclass(frozen=True)
class View:
    """Another camera's decoded picture: of any size, and perhaps of another scene."""

    camera: str
    planes: Planes
    number: int  # that camera's frame count


class JointDecoder(Decoder):
    """`views` is called once a frame, with its first slice. With none, this is a `Decoder`."""

    waits = True

    def __init__(self, info: StreamInfo, views: Callable[[Slice], Sequence[View]]) -> None:
        super().__init__(info)
        self._views = views
        self._chooser = Chooser(self._layout, self._scene)
        self._joint = JointModel(weights.load("joint_model"))
        self._filter = JointFilter(weights.load("joint_filter"), self._filter)
        self._first_with_views = False

    def wanted(self) -> set[str] | None:
        """Return the cameras worth waiting for at the next frame, or None for any."""
        return self._chooser.wanted()

    def help(self) -> dict[str, float]:
        """Return the share of bits that each camera offered is estimated to save."""
        return self._chooser.savings()

    def decode(self, header: Slice) -> Exchange:
        if header.first_block == 0:
            views = {view.camera: view.planes for view in self._views(header)}
            self._first_with_views = bool(views) and not self._scene.frames
            self._chooser.begin_frame(views)
        return super().decode(header)

    def finish_frame(self) -> Planes:
        planes = super().finish_frame()
        self._chooser.end_frame()
        if self._first_with_views:
            # Later frames need far fewer bits, and would be asked for too many.
            self._planner.forecast, self._first_with_views = Forecast(), False
        return planes

    def _recover(self, header: Slice) -> Exchange:
        chooser = self._chooser
        if not chooser.in_use and not self._first_with_views:
            return (yield from super()._recover(header))
        predictor = JointPredictor(header, self._scene, self._model, self._joint, chooser)
        if not chooser.in_use:
            # Block means show whether any view is of this scene. If none is, the plain code wins.
            means = yield from fetch_plain(header, 0, 0)
            predictor.absorb(predictor.predict(positions(0, 0)), means)
            if not chooser.in_use:
                return (yield from self._recover_plainly(header, means))
        return (yield from self._recover_predicted(header, predictor))

    def _stages(self) -> tuple[tuple[int, int], ...]:
        if self._first_with_views and not self._planner.sizer.trips_scarce:
            return FIRST_STAGES
        return super()._stages()
