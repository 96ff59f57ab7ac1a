"""The live profile's decoder: predict a stage, fetch it, and predict the next from more."""

import numpy as np

from wzcam.decoding import weights
from wzcam.decoding.arrays import Indices
from wzcam.decoding.forecast import Forecast
from wzcam.decoding.haggling import Haggler
from wzcam.decoding.loop_filter import LoopFilter, Unfiltered
from wzcam.decoding.model import Model
from wzcam.decoding.predictor import SlicePredictor, compose_frame
from wzcam.decoding.scene import Scene
from wzcam.decoding.stages import Fetch, Stage, StageFetcher, fetch_plain
from wzcam.decoding.steering import Steerer
from wzcam.protocol.checks import slice_check
from wzcam.protocol.codewords import syndrome_order
from wzcam.protocol.layout import BANDS, BlockLayout, positions
from wzcam.protocol.types import Exchange, Planes, Slice, Steering, StreamInfo

Q = dict(p=[0, 1, 2, 3, 5, 7])


def stage_bands(header: Slice) -> list[tuple[int, int]]:
    return [(a, b - 1) for a, b in zip(Q["p"], Q["p"][1:])]


class Decoder:
    """One camera's decoder. It sees only what the camera answers."""

    def __init__(self, info: StreamInfo) -> None:
        self.ideal_bits = 0.0
        """The model's ideal length of everything that was decoded from syndromes."""
        self._scene = Scene(BlockLayout(info.width, info.height, info.colour))
        self._model = Model(weights.load("model"))
        self._filter = LoopFilter(weights.load("loop_filter"))
        self._steerer = Steerer(info.qp)
        self._forecast = Forecast()
        self._haggler = Haggler()
        self._slices: list[Unfiltered] = []
        self._round_trips = 0

    def steer(self, key: bool) -> Steering:
        return self._steerer.steer(key)

    def decode(self, header: Slice) -> Exchange:
        if header.first_block == 0:
            self._slices, self._round_trips = [], 0
        self._round_trips += 1
        if not len(header.blocks):
            nothing = np.zeros((0, 64), np.int16)
            return nothing if slice_check(header, nothing) == header.check else None
        predictor = SlicePredictor(header, self._scene, self._model)
        yield from self._fetch(header, predictor)
        indices = predictor.indices_by_rank()
        if slice_check(header, indices) == header.check:
            self._slices.append(predictor.finish())
            return indices
        # Some codeword's shorter check let a wrong candidate through.
        indices = yield from fetch_plain(header, 0, BANDS - 1)
        if slice_check(header, indices) != header.check:
            return None
        self.replay(header, indices)
        return indices

    def replay(self, header: Slice, indices: Indices) -> None:
        """Take a slice whose (coded blocks, 64) indices are known already, as from a recording."""
        if len(header.blocks):
            predictor = SlicePredictor(header, self._scene, self._model)
            for bands in stage_bands(header):
                wanted = positions(*bands)
                predictor.absorb(predictor.predict(wanted), indices[:, wanted])
            self._slices.append(predictor.finish())

    def _fetch(self, header: Slice, predictor: SlicePredictor) -> Fetch[None]:
        """Give the predictor every stage's indices, as far as the codewords' checks can tell."""
        stages = [Stage(header, *bands) for bands in stage_bands(header)]
        fetcher = StageFetcher(self._forecast, self._haggler)
        for stage, following in zip(stages, [*stages[1:], None], strict=True):
            mixture = predictor.predict(stage.wanted)
            if not stage.label_bits:
                predictor.absorb(mixture, np.zeros((stage.blocks, len(stage.planes)), np.int16))
                continue
            ratios, moments = mixture.label_ratios(stage.planes)
            ratios, moments = ratios[: stage.blocks], moments[:, : stage.blocks]
            found = yield from fetcher.fetch(stage, following, ratios, moments)
            if found is None:
                self._round_trips += 1
                predictor.absorb(mixture, (yield from fetch_plain(header, stage.first, stage.last)))
                continue
            ideal_bits = predictor.absorb(mixture, found)
            self.ideal_bits += float(ideal_bits.sum())
            if self._scene.frames:
                self._forecast.learn(stage.wanted, moments, ideal_bits)
        self._round_trips += fetcher.round_trips

    def finish_frame(self) -> Planes:
        slices, self._slices = self._slices, []
        planes = compose_frame(self._scene, slices, self._filter)
        if self._scene.frames > 1:
            self._haggler.observe(self._round_trips)
            self._steerer.observe(self._scene.share_moving())
        return planes


def warm_up() -> None:
    """Load now what the first frame would otherwise wait for."""
    weights.load("model")
    weights.load("loop_filter")
    syndrome_order(32)
