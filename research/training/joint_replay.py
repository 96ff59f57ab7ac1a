"""Runs the joint predictor in closed loop on indices fetched plainly, for others to watch."""

from collections.abc import Callable

import numpy as np

from research.training.replay import Replay, Stage
from wzcam.codec.arrays import Floats
from wzcam.codec.effort import Effort
from wzcam.codec.multiview.prediction.choice import Chooser
from wzcam.codec.multiview.prediction.coarse_alignment import CoarseAlignment
from wzcam.codec.multiview.prediction.networks import JointNetworks
from wzcam.codec.multiview.prediction.predictor import JointPredictor
from wzcam.codec.networks import networks_for
from wzcam.transport.protocol.types import Planes, Slice

EVERY_BAND = [0, 1, 2, 3, 4, 5, 6, 7]
PARTITIONS = (*[[0, 1, 2, 4, 7]] * 4, *[[0, 1, 2, 3, 4, 5, 7]] * 3, EVERY_BAND, [0, 1, 3, 7])
FIRST_PARTITIONS = (*[EVERY_BAND] * 6, [0, 1, 2, 4, 7])


def decoded_alone(frames: list[Planes], qp: int, rng: np.random.Generator) -> list[Planes]:
    replay = Replay(frames, qp, networks_for(Effort.FAST), rng)
    replay.partitions = ([0, 1, 2, 4, 7],)
    return replay.run()


class _Credulous(Chooser):
    """Takes up any view, since the model has to cope with those that are aligned by mistake."""

    def _align(self, means: Floats, planes: Planes) -> CoarseAlignment | None:
        return super()._align(means, planes) or CoarseAlignment(np.eye(3), 1, 0, 0)


class _Thorough(JointPredictor):
    neglected = guiding_saving = 0.0


class JointReplay(Replay):
    """`views` holds other cameras' decoded frames, of which those before `joins_at` are hidden."""

    def __init__(
        self,
        frames: list[Planes],
        views: list[list[Planes]],
        qp: int,
        joint: JointNetworks,
        rng: np.random.Generator,
        watch: Callable[[Stage], None] = lambda _: None,
    ) -> None:
        super().__init__(frames, qp, networks_for(Effort.DEFAULT), rng, watch)
        self._views, self._joint = views, joint
        self._chooser = _Credulous(self.layout, self._scene)
        self.joins_at = 0

    def _begin(self, header: Slice) -> None:
        if header.first_block == 0 and header.number >= self.joins_at:
            offered = {str(n): view[header.number] for n, view in enumerate(self._views)}
            self._chooser.begin_frame(offered)

    def _predictor(self, header: Slice) -> JointPredictor:
        return _Thorough(header, self._scene, self.networks, self._joint, self._chooser)

    def _partition(self, header: Slice) -> list[int]:
        partitions = PARTITIONS if header.number else FIRST_PARTITIONS
        return partitions[self._rng.integers(len(partitions))]

    def finish_frame(self) -> Planes:
        planes = super().finish_frame()
        self._chooser.end_frame()
        return planes
