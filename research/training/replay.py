"""Runs the decoder's predictor in closed loop on indices fetched plainly, for others to watch."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import cast

import numpy as np

from wzcam.camera.simulation import HostSetup, simulate
from wzcam.codec.arrays import Floats
from wzcam.codec.context import Context
from wzcam.codec.effort import Effort
from wzcam.codec.loop_filter import LoopFilter, Unfiltered
from wzcam.codec.model import Mixture, Model
from wzcam.codec.predictor import SlicePredictor, compose_frame
from wzcam.codec.scene import Picture, Scene
from wzcam.codec.steering import MAX_QP, Steerer
from wzcam.transport.protocol.layout import BANDS, BlockLayout, positions
from wzcam.transport.protocol.types import (
    Conditions,
    Exchange,
    PlainAnswer,
    PlainAsk,
    Plan,
    Planes,
    Sizing,
    Slice,
    Steering,
    SyndromeAsk,
)
from wzcam_target import PixelFormat, Settings

PARTITIONS = (
    [0, 1, 2, 3, 5, 7],
    [0, 1, 2, 3, 5, 7],
    [0, 1, 2, 3, 4, 5, 7],
    [0, 1, 2, 3, 4, 5, 6, 7],
    [0, 1, 2, 4, 7],
    [0, 1, 3, 5, 7],
    [0, 1, 3, 7],
    [0, 2, 4, 7],
    [0, 2, 7],
    [0, 3, 7],
    [0, 7],
)
"""Where stages start, in bands. The model has to serve whichever the decoder picks."""

ALWAYS_PLAIN = Sizing(((0, BANDS - 1),), (1023,), 63)
"""Orders for syndromes so long that the camera sends the plain code in their place."""


@dataclass(frozen=True)
class Stage:
    """One stage, with what the decoder never sees."""

    header: Slice
    context: Context
    mixture: Mixture
    indices: np.ndarray  # (positions, blocks)
    truth: Floats  # (positions, blocks): the source's coefficients

    def ideal_bits(self) -> Floats:
        """Return each block's ideal length under the model."""
        count = self.indices.shape[1]
        padded = np.zeros(self.context.steps.shape, np.int16)
        padded[:, :count] = self.indices
        return np.asarray(self.mixture.posterior(padded)[2, :, :count].sum(0))


class WatchedFilter(LoopFilter):
    """Shows `watch` the picture, the unfiltered blocks and their source samples."""

    watch: Callable[[Picture, Unfiltered, Floats], None] | None = None
    source: Picture

    def apply(self, picture: Picture, blocks: Unfiltered) -> Floats:
        if self.watch:
            self.watch(picture, blocks, self.source.read(blocks.numbers))
        return super().apply(picture, blocks)


class Replay:
    """Plays one snippet with varied steering and stages."""

    waits = False
    effort = Effort.DEFAULT

    def __init__(
        self,
        frames: list[Planes],
        qp: int,
        model: Model,
        loop_filter: WatchedFilter,
        rng: np.random.Generator,
        watch: Callable[[Stage], None],
    ) -> None:
        self._frames, self._model, self._filter = frames, model, loop_filter
        self._rng, self._watch = rng, watch
        height, width = frames[0][0].shape
        colour = len(frames[0]) > 1
        self._layout = BlockLayout(width, height, colour)
        self._scene = Scene(self._layout)
        self._steerer = Steerer(self._scene)
        self._slices: list[Unfiltered] = []
        pixel_format = PixelFormat.I420 if colour else PixelFormat.GRAY
        self._settings = Settings(width, height, pixel_format, colour, qp, capacity=65535)
        self.partitions: tuple[list[int], ...] = PARTITIONS

    def run(self) -> list[Planes]:
        """Return the decoded pictures."""
        buffers = [b"".join(plane.tobytes() for plane in frame) for frame in self._frames]
        pairs = simulate(buffers, self._settings, host=HostSetup(make_decoder=lambda _: self))
        return [decoded.planes for _, decoded in pairs]

    def plan(self, conditions: Conditions) -> Plan:
        qp_key = self.steer(True, conditions).qp_settled
        return Plan(self.steer(False, conditions), qp_key, ALWAYS_PLAIN, 0.0)

    def review(self, header: Slice, rounds: int) -> Iterable[SyndromeAsk]:
        return ()

    def steer(self, key: bool, conditions: Conditions) -> Steering:
        steering = self._steerer.steer(key, self._settings.qp)
        if self._rng.random() < 0.7:
            return steering
        qp = steering.qp_changed + int(self._rng.integers(-4, 5))
        return replace(steering, qp_changed=min(max(qp, 0), MAX_QP))

    def decode(self, header: Slice) -> Exchange:
        count = len(header.blocks)
        (answer,) = yield [PlainAsk(0, BANDS - 1, 0, count)]
        indices = cast(PlainAnswer, answer).indices
        if count:
            source = self._filter.source = self._source(header.number)
            predictor = SlicePredictor(header, self._scene, self._model)
            truth = source.coefficients(predictor.blocks.origins, count)
            starts = self.partitions[self._rng.integers(len(self.partitions))]
            for first, stop in pairwise(starts):
                wanted = positions(first, stop - 1)
                context = predictor.contexts.build(wanted)
                mixture = self._model.predict(context, wanted)
                self._watch(Stage(header, context, mixture, indices.T[wanted], truth[wanted]))
                predictor.absorb(mixture, indices[:, wanted])
            self._slices.append(predictor.finish())
        return indices

    def finish_frame(self) -> Planes:
        slices, self._slices = self._slices, []
        planes = compose_frame(self._scene, slices, self._filter)
        if self._scene.frames > 1:
            self._steerer.observe()
        return planes

    def _source(self, number: int) -> Picture:
        picture = Picture(self._layout)
        for plane, grid in zip(self._frames[number], self._layout.grids, strict=True):
            rows, columns = grid.shape
            blocks = plane.reshape(rows, 8, columns, 8).swapaxes(1, 2).reshape(-1, 8, 8)
            picture.write(grid.ravel(), blocks.astype(np.float32) - 128)
        return picture
