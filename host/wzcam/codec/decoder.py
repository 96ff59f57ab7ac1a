"""The live profile's decoder: predict a stage, fetch it, and predict the next from more."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats, Indices
from wzcam.codec.diagnostics import DecodedSlice, Diagnostics, describe
from wzcam.codec.effort import Effort
from wzcam.codec.model import Mixture
from wzcam.codec.networks import Networks, networks_for
from wzcam.codec.planner import Planner
from wzcam.codec.predictor import SlicePredictor, compose_frame
from wzcam.codec.scene import Scene
from wzcam.codec.stages import Fetch, Stage, StageFetcher, fetch_plain
from wzcam.codec.standing_orders import STAGES
from wzcam.transport.protocol.codewords import slice_check, syndrome_order
from wzcam.transport.protocol.layout import BANDS, BlockLayout, positions
from wzcam.transport.protocol.rounds import WINDOW
from wzcam.transport.protocol.types import (
    Conditions,
    Exchange,
    Plan,
    Planes,
    Slice,
    Steering,
    StreamInfo,
    SyndromeAsk,
    VerifiedSlice,
)

PLAIN_BYTES_PER_BLOCK = 20  # on the high side, so that a part seldom needs a second packet


class Decoder:
    """One camera's decoder. It sees only what the camera answers."""

    waits = False
    effort = Effort.DEFAULT

    def __init__(self, info: StreamInfo) -> None:
        self.ideal_bits = 0.0
        """The model's ideal length of everything that was decoded from syndromes."""
        self._mtu, self._leads = info.mtu, info.version > 1
        self._layout = BlockLayout(info.width, info.height, info.colour)
        self._scene = Scene(self._layout)
        self._planner = Planner(info, self._scene)
        self._slices: list[DecodedSlice] = []
        self._shown: list[DecodedSlice] = []
        self._verified: list[VerifiedSlice] = []
        self._round_trips = 0

    @property
    def _networks(self) -> Networks:
        return networks_for(self.effort)

    def plan(self, conditions: Conditions) -> Plan:
        return self._planner.plan(conditions)

    def review(self, header: Slice, place: int) -> Iterable[SyndromeAsk]:
        return self._planner.orders.review(header, place)

    def steer(self, key: bool, conditions: Conditions) -> Steering:
        return self._planner.steer(key, conditions)

    def decode(self, header: Slice) -> Exchange:
        if header.first_block == 0:
            self._slices, self._verified, self._round_trips = [], [], 0
            self._planner.begin_frame(header)
        self._round_trips += 1
        if len(header.blocks):
            indices = yield from self._recover(header)
        else:
            nothing = np.zeros((0, 64), np.int16)
            indices = nothing if slice_check(header, nothing) == header.check else None
        if indices is not None:
            self._verified.append((header, indices))
        return indices

    def replay(self, header: Slice, indices: Indices) -> float:
        """Take a slice's (coded blocks, 64) indices, known already; return their ideal bits."""
        ideal_bits = 0.0
        if len(header.blocks):
            predictor = self._replayer(header)
            for bands in STAGES:
                wanted = positions(*bands)
                ideal_bits += predictor.absorb(predictor.predict(wanted), indices[:, wanted]).sum()
            no_bits = np.zeros(len(indices), np.float32)
            self._slices.append(DecodedSlice(predictor.finish(), header.settled, no_bits))
        return ideal_bits

    def finish_frame(self) -> Planes:
        self._shown, self._slices = self._slices, []
        planes = compose_frame(self._scene, [each.blocks for each in self._shown])
        self._planner.end_frame(self._round_trips, self._verified)
        return planes

    def diagnostics(self) -> Diagnostics:
        """Describe the last finished frame."""
        return describe(self._layout, self._scene.picture.planes()[0], self._shown)

    def _replayer(self, header: Slice) -> SlicePredictor:
        return SlicePredictor(header, self._scene, self._networks)

    def _recover(self, header: Slice) -> Exchange:
        # With nothing to predict from, the plain code is shorter, and takes fewer round trips.
        if not (header.sent if self._leads else self._scene.frames):
            return self._recover_plainly(header)
        return self._recover_predicted(header, SlicePredictor(header, self._scene, self._networks))

    def _recover_predicted(self, header: Slice, predictor: SlicePredictor) -> Exchange:
        expected_bits = yield from self._fetch(header, predictor)
        indices = predictor.indices_by_rank()
        # This can fail only if some codeword's shorter check let a wrong candidate through.
        if slice_check(header, indices) != header.check:
            return (yield from self._recover_plainly(header))
        self._slices.append(DecodedSlice(predictor.finish(), header.settled, expected_bits))
        return indices

    def _recover_plainly(self, header: Slice, first_band: Indices | None = None) -> Exchange:
        parts = min(len(header.blocks) * PLAIN_BYTES_PER_BLOCK // self._mtu + 1, WINDOW)
        indices = yield from fetch_plain(header, int(first_band is not None), BANDS - 1, parts)
        if first_band is not None:
            indices = np.hstack([first_band, indices])
        if slice_check(header, indices) != header.check:
            return None
        ideal_bits = self.replay(header, indices)
        if self._leads and self._scene.frames and not header.sent:
            self._planner.orders.learn_plain(ideal_bits, indices)
        return indices

    def _stages(self) -> tuple[tuple[int, int], ...]:
        return self._planner.stages()

    def _fetch(self, header: Slice, predictor: SlicePredictor) -> Fetch[Floats]:
        """Give the predictor the indices that it lacks; return each block's expected bits."""
        planner = self._planner
        sent = [(each.first_band, each.last_band) for each in header.sent]
        stages = [Stage(header, *bands, self.effort) for bands in sent or self._stages()]
        stages = [stage for stage in stages if stage.wanted.start >= predictor.blocks.known_count]
        planner.orders.begin(header)
        fetcher = planner.orders if sent else StageFetcher(planner.forecast, planner.sizer)
        expected_bits = np.zeros(len(header.blocks), np.float32)
        for number, stage in enumerate(stages, 1):
            mixture = predictor.predict(stage.wanted)
            if not stage.label_bits:
                predictor.absorb(mixture, np.zeros((stage.blocks, len(stage.planes)), np.int16))
                continue
            ratios, moments = _label_ratios(stage, mixture)
            # For later bands, the blocks around say little that is new.
            if not stage.first and self._networks.coarse:
                stage.revise = partial(_revised_ratios, stage, predictor, mixture)
            expected_bits += moments[0]
            found = yield from fetcher.fetch(stage, stages[number:], ratios, moments)
            if found is None:
                self._round_trips += 1
                predictor.absorb(mixture, (yield from fetch_plain(header, stage.first, stage.last)))
                continue
            ideal_bits = predictor.absorb(mixture, found)
            self.ideal_bits += float(ideal_bits.sum())
            planner.forecast.learn(stage.wanted, moments, ideal_bits)
            planner.orders.learn(stage, moments, float(ideal_bits.sum()))
        planner.orders.end()
        self._round_trips += fetcher.round_trips
        return expected_bits


def _label_ratios(stage: Stage, mixture: Mixture) -> tuple[Indices, Floats]:
    ratios, moments = mixture.label_ratios(stage.planes)
    return ratios[: stage.blocks], moments[:, : stage.blocks]


def _revised_ratios(
    stage: Stage,
    predictor: SlicePredictor,
    mixture: Mixture,
    indices: Indices,
    ahead: NDArray[np.bool_],
) -> tuple[Indices, Floats]:
    return _label_ratios(stage, predictor.revise(mixture, indices, ahead))


def warm_up() -> None:
    """Load now what the first frame would otherwise wait for."""
    networks_for(Effort.DEFAULT)
    syndrome_order(32)
    # Freeing one large block teaches glibc to keep such memory. Otherwise it gives each stage's
    # arrays back to the system, and a frame pays for a thousand page faults.
    np.empty(30 << 20, np.uint8)
