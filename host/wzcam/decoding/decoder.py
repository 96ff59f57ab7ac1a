"""The live profile's decoder: predict a stage, fetch it, and predict the next from more."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from wzcam.decoding import weights
from wzcam.decoding.arrays import Indices
from wzcam.decoding.budget import Budget
from wzcam.decoding.forecast import Forecast
from wzcam.decoding.haggling import Haggler
from wzcam.decoding.loop_filter import LoopFilter, Unfiltered
from wzcam.decoding.model import Model
from wzcam.decoding.predictor import SlicePredictor, compose_frame
from wzcam.decoding.scene import Scene
from wzcam.decoding.stages import Fetch, Stage, StageFetcher, fetch_plain, opening_asks
from wzcam.decoding.steering import Steerer
from wzcam.protocol.checks import slice_check
from wzcam.protocol.codewords import syndrome_order
from wzcam.protocol.layout import BANDS, BlockLayout, positions
from wzcam.protocol.types import (
    Conditions,
    Exchange,
    Planes,
    Slice,
    Steering,
    StreamInfo,
    SyndromeAsk,
)

Q = dict(
    p=[0, 1, 2, 3, 5, 7],
    few=[0, 1, 3, 5, 7],
    hurried=[0, 1, 3, 7],
    n=200,
    dear=[0, 1, 3, 5, 7],
    t1=2.1,
    t0=1.35,
)
WAITING_SHARE = 0.6  # of a frame's time that may go on round trips


class Decoder:
    """One camera's decoder. It sees only what the camera answers."""

    def __init__(self, info: StreamInfo) -> None:
        self.ideal_bits = 0.0
        """The model's ideal length of everything that was decoded from syndromes."""
        self._scene = Scene(BlockLayout(info.width, info.height, info.colour))
        self._model = Model(weights.load("model"))
        self._filter = LoopFilter(weights.load("loop_filter"))
        self._steerer = Steerer()
        self._info = info
        self._budget = Budget(info)
        self._last: Slice | None = None
        self._behind = 0.0
        self._rested = False
        self._forecast = Forecast()
        self._haggler = Haggler()
        self._slices: list[Unfiltered] = []
        self._round_trips = 0

    def steer(self, key: bool, conditions: Conditions) -> Steering:
        info, controls = self._info, conditions.controls
        frame_s = float(1 / info.rate)
        interval_s = max(1 / controls.frame_rate, frame_s) if controls.frame_rate else frame_s
        bitrate = info.bitrate if controls.bitrate is None else controls.bitrate
        qp: float = info.qp if controls.qp is None else controls.qp
        rest_s = interval_s - frame_s / 2 if interval_s > frame_s else 0.0
        if bitrate:
            qp, budget_rest_s = self._budget.plan(bitrate, conditions.bytes_received, interval_s)
            rest_s = max(rest_s, budget_rest_s)
        else:
            self._budget.reset()
        self._rested = rest_s > 0
        overlap = info.overlap and not rest_s
        trips = WAITING_SHARE * interval_s / max(conditions.round_trip_s, 1e-6)
        self._haggler.allow(max(trips + overlap, Q["t1"] if overlap else Q["t0"]))
        steering = replace(self._steerer.steer(key, qp), rest_s=rest_s)
        if not self._haggler.dear:
            return steering
        opening: tuple[SyndromeAsk, ...] = ()
        if self._last and len(self._last.blocks) and not key:
            opening = opening_asks(
                self._last, self._bands(self._last), self._forecast, self._haggler, overlap
            )
        return replace(steering, opening=opening, overlap=overlap)

    def _bands(self, header: Slice) -> list[tuple[int, int]]:
        p = Q["few"] if len(header.blocks) < Q["n"] else Q["p"]
        if self._haggler.dear:
            p = Q["dear"]
        elif self._behind > 0.3:
            p = Q["hurried"]
        return [(a, b - 1) for a, b in pairwise(p)]

    def decode(self, header: Slice) -> Exchange:
        if header.first_block == 0:
            self._slices, self._round_trips = [], 0
            self._budget.observe(header)
            dropped = self._last and header.number > self._last.number + 1 and not self._rested
            self._behind += 0.1 * (bool(dropped) - self._behind)
            self._last = header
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
            for bands in self._bands(header):
                wanted = positions(*bands)
                predictor.absorb(predictor.predict(wanted), indices[:, wanted])
            self._slices.append(predictor.finish())

    def _fetch(self, header: Slice, predictor: SlicePredictor) -> Fetch[None]:
        """Give the predictor every stage's indices, as far as the codewords' checks can tell."""
        stages = [Stage(header, *bands) for bands in self._bands(header)]
        fetcher = StageFetcher(self._forecast, self._haggler)
        for number, stage in enumerate(stages, 1):
            mixture = predictor.predict(stage.wanted)
            if not stage.label_bits:
                predictor.absorb(mixture, np.zeros((stage.blocks, len(stage.planes)), np.int16))
                continue
            ratios, moments = mixture.label_ratios(stage.planes)
            ratios, moments = ratios[: stage.blocks], moments[:, : stage.blocks]
            found = yield from fetcher.fetch(stage, stages[number:], ratios, moments)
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
