"""Runs the joint predictor in closed loop on indices fetched plainly, for others to watch."""

from collections.abc import Callable
from itertools import pairwise
from typing import cast

import numpy as np

from research.training.replay import Replay, Stage, WatchedFilter
from wzcam.codec import weights
from wzcam.codec.arrays import Floats
from wzcam.codec.loop_filter import Unfiltered
from wzcam.codec.model import Model
from wzcam.codec.multiview.prediction.choice import Chooser
from wzcam.codec.multiview.prediction.coarse_alignment import CoarseAlignment
from wzcam.codec.multiview.prediction.joint_context import Consensus
from wzcam.codec.multiview.prediction.networks import JointlyUnfiltered, JointModel, joint_inputs
from wzcam.codec.multiview.prediction.predictor import JointPredictor
from wzcam.codec.scene import Picture
from wzcam.transport.protocol.layout import BANDS, positions
from wzcam.transport.protocol.types import Exchange, PlainAnswer, PlainAsk, Planes, Slice

EVERY_BAND = [0, 1, 2, 3, 4, 5, 6, 7]
PARTITIONS = (*[[0, 1, 2, 4, 7]] * 4, *[[0, 1, 2, 3, 4, 5, 7]] * 3, EVERY_BAND, [0, 1, 3, 7])
FIRST_PARTITIONS = (*[EVERY_BAND] * 6, [0, 1, 2, 4, 7])


def decoded_alone(frames: list[Planes], qp: int, rng: np.random.Generator) -> list[Planes]:
    model, loop_filter = Model(weights.load("model")), WatchedFilter(weights.load("loop_filter"))
    replay = Replay(frames, qp, model, loop_filter, rng, lambda _: None)
    replay.partitions = ([0, 1, 2, 4, 7],)
    return replay.run()


class WatchedJointFilter(WatchedFilter):
    """Shows `watch_inputs` the unfiltered blocks, the network's inputs, and the source samples."""

    watch_inputs: Callable[[Unfiltered, Floats, Floats], None] | None = None

    def apply(self, picture: Picture, blocks: Unfiltered) -> Floats:
        if not isinstance(blocks, JointlyUnfiltered):
            blocks = JointlyUnfiltered(**vars(blocks), view_guides=())
        inputs = joint_inputs(picture, blocks)
        if self.watch_inputs:
            self.watch_inputs(blocks, inputs, self.source.read(blocks.numbers))
        return self.correct(blocks, inputs)


class _Credulous(Chooser):
    """Takes up any view, since the model has to cope with those that are aligned by mistake."""

    def _align(self, means: Floats, planes: Planes) -> CoarseAlignment | None:
        return super()._align(means, planes) or CoarseAlignment(np.eye(3), 1, 0, 0)


class _Thorough(JointPredictor):
    neglected = 0.0


class JointReplay(Replay):
    """`views` holds other cameras' decoded frames, of which those before `joins_at` are hidden."""

    def __init__(
        self,
        frames: list[Planes],
        views: list[list[Planes]],
        qp: int,
        networks: tuple[JointModel, WatchedJointFilter],
        rng: np.random.Generator,
        watch: Callable[[Stage, Consensus], None],
    ) -> None:
        super().__init__(frames, qp, Model(weights.load("model")), networks[1], rng, lambda _: None)
        self._views, self._joint, self._watch_jointly = views, networks[0], watch
        self.chooser = _Credulous(self._layout, self._scene)
        self.partitions, self.first_partitions = PARTITIONS, FIRST_PARTITIONS
        self.joins_at = 0

    def decode(self, header: Slice) -> Exchange:
        count = len(header.blocks)
        (answer,) = yield [PlainAsk(0, BANDS - 1, 0, count)]
        indices = cast(PlainAnswer, answer).indices
        if header.first_block == 0 and header.number >= self.joins_at:
            offered = {str(n): view[header.number] for n, view in enumerate(self._views)}
            self.chooser.begin_frame(offered)
        if count:
            source = self._filter.source = self._source(header.number)
            predictor = _Thorough(header, self._scene, self._model, self._joint, self.chooser)
            truth = source.coefficients(predictor.blocks.origins, count)
            partitions = self.partitions if header.number else self.first_partitions
            for first, stop in pairwise(partitions[self._rng.integers(len(partitions))]):
                wanted = positions(first, stop - 1)
                mixture, consensus = predictor.predict(wanted), predictor.consensus
                stage = Stage(header, consensus.context, mixture, indices.T[wanted], truth[wanted])
                self._watch_jointly(stage, consensus)
                predictor.absorb(mixture, indices[:, wanted])
            self._slices.append(predictor.finish())
        return indices

    def finish_frame(self) -> Planes:
        planes = super().finish_frame()
        self.chooser.end_frame()
        return planes
