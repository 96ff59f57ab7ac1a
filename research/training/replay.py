"""Runs the decoder's predictor in closed loop on indices fetched plainly, for others to watch."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import cast

import numpy as np

from wzcam.camera.simulation import HostSetup, simulate
from wzcam.codec.arrays import Floats
from wzcam.codec.context import Context
from wzcam.codec.detail import with_detail
from wzcam.codec.effort import Effort
from wzcam.codec.loop_filter import Unfiltered
from wzcam.codec.model import Mixture
from wzcam.codec.networks import Networks
from wzcam.codec.predictor import SlicePredictor, compose_frame
from wzcam.codec.scene import Picture, Scene
from wzcam.codec.spatial_prediction import COARSE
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
    VerifiedSlice,
)
from wzcam_target import PixelFormat, Settings

PARTITIONS = (
    *[[0, 1, 2, 4, 7]] * 8,
    *[[0, 1, 2, 3, 4, 5, 7]] * 3,
    [0, 1, 2, 3, 4, 5, 6, 7],
    [0, 1, 2, 3, 5, 7],
    *[[0, 1, 3, 7]] * 2,
    [0, 1, 3, 5, 7],
)
"""Where stages start, in bands. The model has to serve whichever the decoder picks."""

ROUND_CHANCES = (0.6, 0.15)
"""How often the DC, and each other coarse stage, is decoded in rounds of some blocks at a time."""

ALWAYS_PLAIN = Sizing(((0, BANDS - 1),), (1023,), 63)
"""Orders for syndromes so long that the camera sends the plain code in their place."""


@dataclass(frozen=True)
class Stage:
    """One stage, with what the decoder never sees."""

    header: Slice
    context: Context
    mixture: Mixture
    indices: np.ndarray  # (positions, blocks)
    source: Floats  # (64, blocks): the source's coefficients
    predictor: SlicePredictor
    known_counts: np.ndarray  # the positions that were known of each block

    @property
    def truth(self) -> Floats:
        return self.source[self.mixture.wanted]

    def ideal_bits(self) -> Floats:
        """Return each block's ideal length under the model."""
        count = self.indices.shape[1]
        padded = np.zeros(self.context.steps.shape, np.int16)
        padded[:, :count] = self.indices
        return np.asarray(self.mixture.posterior(padded)[2, :, :count].sum(0))


class Replay:
    """Plays one snippet with varied steering and stages."""

    waits = False
    effort = Effort.DEFAULT

    def __init__(
        self,
        frames: list[Planes],
        qp: int,
        networks: Networks,
        rng: np.random.Generator,
        watch: Callable[[Stage], None] = lambda _: None,
    ) -> None:
        self._frames, self.networks = frames, networks
        self._rng, self._watch = rng, watch
        height, width = frames[0][0].shape
        colour = len(frames[0]) > 1
        self.layout = BlockLayout(width, height, colour)
        self.source = Picture(self.layout)
        """The frame that is being decoded, as the camera saw it."""
        self.verified: dict[int, list[VerifiedSlice]] = {}
        """By frame number."""
        self._scene = Scene(self.layout)
        self._steerer = Steerer(self._scene)
        self._slices: list[Unfiltered] = []
        pixel_format = PixelFormat.I420 if colour else PixelFormat.GRAY
        self._settings = Settings(width, height, pixel_format, colour, qp, capacity=65535)
        self.partitions: tuple[list[int], ...] = PARTITIONS
        self.round_chances = (0.0, 0.0)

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
        steering = with_detail(steering, self._settings.qp, False, self._steerer.moving)
        if self._rng.random() < 0.7:
            return steering
        qp = steering.qp_changed + int(self._rng.integers(-4, 5))
        return replace(steering, qp_changed=min(max(qp, 0), MAX_QP))

    def decode(self, header: Slice) -> Exchange:
        count = len(header.blocks)
        (answer,) = yield [PlainAsk(0, BANDS - 1, 0, count)]
        indices = cast(PlainAnswer, answer).indices
        self.verified.setdefault(header.number, []).append((header, indices))
        self.source = self.source_of(header.number)
        self._begin(header)
        if count:
            predictor = self._predictor(header)
            source = self.source.coefficients(predictor.blocks.origins, count)
            for first, stop in pairwise(self._partition(header)):
                self._decode_stage(header, predictor, positions(first, stop - 1), indices, source)
            self._slices.append(predictor.finish())
        return indices

    def _begin(self, header: Slice) -> None:
        """Called for every slice, with or without coded blocks."""

    def _predictor(self, header: Slice) -> SlicePredictor:
        return SlicePredictor(header, self._scene, self.networks)

    def _partition(self, header: Slice) -> list[int]:
        return self.partitions[self._rng.integers(len(self.partitions))]

    def _decode_stage(
        self,
        header: Slice,
        predictor: SlicePredictor,
        wanted: slice,
        indices: np.ndarray,
        source: Floats,
    ) -> None:
        count, own = len(indices), indices[:, wanted]
        in_rounds = (
            wanted.stop <= COARSE and self._rng.random() < self.round_chances[wanted.start > 0]
        )
        rounds = int(self._rng.choice([2, 3, 3, 3])) if in_rounds else 1
        mixture = predictor.predict(wanted)
        for number in range(rounds):
            ahead = np.arange(count) % rounds < number
            if number:
                mixture = predictor.revise(mixture, own, ahead)
            known_counts = np.where(ahead, wanted.stop, wanted.start)
            context = predictor.context
            self._watch(Stage(header, context, mixture, own.T, source, predictor, known_counts))
        predictor.absorb(mixture, own)

    def finish_frame(self) -> Planes:
        slices, self._slices = self._slices, []
        planes = compose_frame(self._scene, slices)
        if self._scene.frames > 1:
            self._steerer.observe()
        return planes

    def source_of(self, number: int) -> Picture:
        picture = Picture(self.layout)
        picture.load(self._frames[number])
        return picture
