"""The live profile's decoder: predict a stage, fetch it, and predict the next from more."""

import numpy as np

from wzcam.decoding import weights
from wzcam.decoding.loop_filter import LoopFilter, Unfiltered
from wzcam.decoding.model import Model
from wzcam.decoding.predictor import SlicePredictor, compose_frame
from wzcam.decoding.scene import Scene
from wzcam.decoding.stages import fetch_plain, fetch_stage
from wzcam.decoding.steering import Steerer
from wzcam.decoding.syndrome import syndrome_order
from wzcam.protocol.checks import slice_check
from wzcam.protocol.layout import BANDS, BlockLayout, positions
from wzcam.protocol.types import Exchange, Planes, Slice, Steering, StreamInfo

STAGES = [(0, 0), (1, 1), (2, 2), (3, 4), (5, 6)]


class Decoder:
    """One camera's decoder. It sees only what the camera answers."""

    def __init__(self, info: StreamInfo) -> None:
        self.ideal_bits = 0.0
        """The model's ideal length of everything that was decoded from syndromes."""
        self._scene = Scene(BlockLayout(info.width, info.height, info.colour))
        self._model = Model(weights.load("model"))
        self._filter = LoopFilter(weights.load("loop_filter"))
        self._steerer = Steerer(info.qp)
        self._slices: list[Unfiltered] = []

    def steer(self, key: bool) -> Steering:
        return self._steerer.steer(key)

    def decode(self, header: Slice) -> Exchange:
        if header.first_block == 0:
            self._slices = []
        count = len(header.blocks)
        if not count:
            indices = np.zeros((0, 64), np.int16)
            return indices if slice_check(header, indices) == header.check else None
        predictor = SlicePredictor(header, self._scene, self._model)
        for first, last in STAGES:
            mixture = predictor.predict(positions(first, last))
            found, by_syndrome = yield from fetch_stage(header, first, last, mixture)
            self.ideal_bits += by_syndrome * float(predictor.absorb(mixture, found).sum())
        indices = np.ascontiguousarray(predictor.indices.T[:count])
        if slice_check(header, indices) != header.check:
            indices = yield from fetch_plain(header, 0, BANDS - 1)
            if slice_check(header, indices) != header.check:
                return None
            predictor = SlicePredictor(header, self._scene, self._model)
            for first, last in STAGES:
                wanted = positions(first, last)
                predictor.absorb(predictor.predict(wanted), indices[:, wanted])
        self._slices.append(predictor.finish())
        return indices

    def finish_frame(self) -> Planes:
        slices, self._slices = self._slices, []
        planes = compose_frame(self._scene, slices, self._filter)
        if self._scene.frames > 1:
            self._steerer.observe(self._scene.share_moving())
        return planes


def warm_up() -> None:
    """Load now what the first frame would otherwise wait for."""
    weights.load("model")
    weights.load("loop_filter")
    syndrome_order(32)
