"""Sizes the syndromes that a camera sends unasked, and the top-ups when they fall short.

The camera multiplies each stage's load by a gain, and adds a margin. The host learns the gains from
the frames that it decodes, and sets the margin by what a miss would cost.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from wzcam.codec.arrays import Floats, Indices
from wzcam.codec.load_forecast import (
    ROOT_DEVIATION,
    ROOT_PADDING,
    LoadForecast,
    bits_before_margin,
    piece_loads,
)
from wzcam.codec.request_sizing import Forecast, Need, needed_bits
from wzcam.codec.stages import MOST_FAILURES, Fetch, Stage
from wzcam.codec.syndrome import Syndrome, decode_pieces
from wzcam.transport.protocol.layout import positions
from wzcam.transport.protocol.types import (
    CHECK_BYTES,
    Ask,
    Codeword,
    Conditions,
    Sizing,
    Slice,
    StreamInfo,
    SyndromeAnswer,
    SyndromeAsk,
)

STAGES = ((0, 0), (1, 1), (2, 3), (4, 6))
"""Each stage's first and last band. A stage predicts the next better, but costs a check."""
_NUMBERS = {first: number for number, (first, _) in enumerate(STAGES)}
_PIECE_BITS = 2048  # the camera cuts a stage into pieces of at most this, before their margin

# These were chosen on the training clips. research/studies/standing_orders.py tries others.
NEED_EXCESS = 1.05  # a codeword's mean need over the forecast's, which is nearer the commonest
# A miss costs the same whatever missed, so a codeword whose margin is dear gets fewer deviations.
USUAL_DEVIATION = 100.0  # bits; a codeword with at most this deviation gets the policy's margin
MARGIN_SLOPE = 0.4  # deviations that it loses for each factor of e above that
FULL_RING_MARGIN = 0.9  # deviations that are added as the ring fills, by the square of its share
# Once another miss may well cost frames, top-ups grow to a length that is all but sure to decode.
LAST_CHANCE_SHARES = (0.75, 0.95)  # of the ring, between which they grow
SURE_GAIN = 0.8  # bits for each unit of load; about the most that the plain code takes
SURPRISE_POWER = 0.7  # how much of a stage's surprise, on a log scale, the next ones will share
SURPRISE_DECAY = 0.76  # how much of that is left for each slice that follows
LARGEST_SURPRISE = 1.6
SLACK = 0.25  # deviations by which a codeword that has not missed may fall short without a top-up
ASK_BITS = 16  # and it may lack this many bits more, which is what the ask would cost
GUESS_BITS = 150  # on a quick link, a stage that seems to lack more is left until it does miss
HOPELESS = -2.5  # deviations; a shorter syndrome is not worth an attempt
TOP_UP_GROWTH = 0.5  # deviations added to a top-up for each one of its slice that was too short
DENSE_EXCESS = 2.5  # what a stage that syndromes failed at counts as needing, over its forecast
PLAIN_EXCESS = 1.2  # what syndromes would have needed for a plain slice, over its ideal length


class Policy(NamedTuple):
    """Margins are in deviations of a codeword's need."""

    lag: int  # frames from the one that a gain was learnt on to those that it sizes
    margin: float  # of an opening; where frames come singly, the least
    top_up_margin: float  # of the codeword that missed, over the model's forecast
    least_top_up: float  # and over what it had
    spreading: float  # how much of a miss's surprise the slices behind it share, before the decay


LIVE = Policy(lag=3, margin=1.1, top_up_margin=1.0, least_top_up=1.5, spreading=0.7)
BATCH = Policy(lag=10, margin=2.0, top_up_margin=1.6, least_top_up=2.3, spreading=1.0)
"""Where frames come in batches, the gains are older, and a miss holds up the rest of its batch."""

MISS_SHARE = 0.3  # of a live camera's frames. Each miss costs a reply, and a frame's delay
# On a quick link a large frame may miss more often, since its margin costs more than a reply.
LARGE_FRAME_BITS, MOST_MISSES = 8000, 0.9
WAKE_COST = 2.0  # a miss costs so many times as much where the camera has to wake again for it
COST_MARGIN = 0.6  # deviations that are added for each factor of e in that cost
MARGIN_STEP = 0.06  # deviations that a frame moves the margin by, where frames come singly
LARGEST_MARGIN = 4.0


class StandingOrders:
    """A fetcher for each slice in turn, and what they have all taught it."""

    def __init__(self, info: StreamInfo, forecast: Forecast) -> None:
        self.round_trips = 0  # of the slice in hand
        self.forecast = forecast
        self._frame_s, self._latency_s = float(1 / info.rate), info.latency_s
        self._batch = info.latency_s >= self._frame_s
        self._policy = BATCH if self._batch else LIVE
        self._from_loads = LoadForecast(self._policy.lag)
        self._margin, self._ring_share, self._delay_s = self._policy.margin, 0.0, 0.0
        self._header: Slice | None = None  # the slice in hand
        self._loads: dict[int, float] = {}  # its stages'
        self._is_plain = False  # its plain code has been fetched, which has every band
        self._undecoded: set[Codeword] = set()  # of the slice that missed last
        self._surprise = 1.0  # the need of the stage that did, over what its load gave

    def sizing(self, conditions: Conditions) -> Sizing:
        self._delay_s = conditions.round_trip_s
        if not self._batch:
            self._margin = max(self._margin, LIVE.margin + COST_MARGIN * math.log(self._miss_cost))
        self._ring_share = conditions.ring_share
        margin = self._margin + self._ring_margin
        margin_q3 = min(max(round(8 * margin * ROOT_DEVIATION), 1), 63)
        gains_q8 = (self._gain_q8(number, margin_q3) for number in range(len(STAGES)))
        return Sizing(STAGES, tuple(gains_q8), margin_q3)

    def begin(self, header: Slice) -> None:
        self._header, self._loads = header, piece_loads(header, STAGES)
        self.round_trips, self._is_plain = 0, False

    def fetch(
        self, stage: Stage, later: list[Stage], ratios: Indices, moments: Floats
    ) -> Fetch[Indices | None]:
        """Return the (blocks, positions) indices, or None if the plain code has to bring them."""
        indices = np.zeros((stage.blocks, len(stage.planes)), np.int16)
        pieces = stage.syndromes[0].codeword.pieces
        needs = {
            s: self.forecast.need(
                stage.wanted, *moments[:, s.codeword.piece :: pieces].sum(1).tolist()
            )
            for s in stage.syndromes
        }
        if self._is_plain:
            self._go_plain(stage, needs)
            return None
        ready = [
            s for s, need in needs.items() if s.received >= min(_beyond(need, HOPELESS), s.length)
        ]
        while True:
            decoded = decode_pieces(ready, ratios, indices, stage.effort)
            for syndrome in decoded:
                del needs[syndrome]
            if not needs:
                return indices
            if decoded and stage.revise:  # the pieces in hand may make up for the missing bits
                ratios, _ = stage.revise(indices, ~stage.blocks_of(needs))
                ready = list(needs)
                continue
            spent = any(s.failures >= MOST_FAILURES or s.received >= s.length for s in needs)
            if spent or self._too_dense(stage, moments):
                self._go_plain(stage, needs)
                return None
            ready = list(needs)
            self._note_surprise(stage, needs)
            totals = {s: self._top_up(s, need) for s, need in needs.items()}
            # Asking for no more of the later stages still brings what `review` adds to them.
            totals |= {s: s.received for each in later for s in each.syndromes}
            self._undecoded = {s.codeword for s in totals}
            self.round_trips += 1
            asks: list[Ask] = [syndrome.ask(math.ceil(total)) for syndrome, total in totals.items()]
            for syndrome, answer in zip(totals, (yield asks), strict=True):
                syndrome.add(cast(SyndromeAnswer, answer))

    def learn(self, stage: Stage, moments: Floats, ideal_bits: float) -> None:
        """Take the ideal length that a stage turned out to have."""
        if (number := _NUMBERS.get(stage.first, -1)) in self._loads:
            pieces, (length, variance) = len(stage.syndromes), moments.sum(1).tolist()
            need = needed_bits(ideal_bits / pieces, variance / (length + 1)) * NEED_EXCESS
            self._from_loads.learn(number, self._loads[number], need, pieces)

    def end(self) -> None:
        """Take note of whether the slice missed."""
        if self._loads:
            self._from_loads.end_frame()
        if not self._batch:
            excess = min(self.round_trips, 2) - self._miss_share
            step = MARGIN_STEP * excess * math.sqrt(self._miss_cost)
            self._margin = min(self._margin + step, LARGEST_MARGIN)

    def learn_plain(self, ideal_bits: float, indices: Indices) -> None:
        """Take a slice that the camera sent plainly."""
        counts = [int(np.count_nonzero(indices[:, positions(*each)])) for each in STAGES[1:]]
        self._from_loads.learn_unloaded(len(indices), counts, PLAIN_EXCESS * ideal_bits)

    def review(self, header: Slice, place: int) -> Iterator[SyndromeAsk]:
        """Yield top-ups for the slice that has missed, or for the one so many places behind it.

        Where one stage is harder than it looked, those that follow are likely to be so too.
        """
        nearness = SURPRISE_DECAY**place
        power = self._policy.spreading * nearness if place else SURPRISE_POWER
        for number, load in piece_loads(header, STAGES).items():
            need = self._from_loads.need(number, load * self._surprise**power)
            stage = header.sent[number]
            total = self._made_sure(self._length(need, stage.pieces), load, nearness)
            total = min(total, 2 * _PIECE_BITS)
            lacking = stage.pieces * total - 8 * sum(
                len(each) - CHECK_BYTES for each in stage.strings
            )
            if self._is_quick and lacking > GUESS_BITS:
                continue
            for piece, string in enumerate(stage.strings):
                codeword = Codeword(stage.first_band, stage.last_band, stage.pieces, piece)
                received = 8 * (len(string) - CHECK_BYTES)
                is_worth_it = total - received > SLACK * need.deviation + ASK_BITS
                if is_worth_it and (place or codeword in self._undecoded):
                    yield SyndromeAsk(codeword, 0, received, math.ceil(total) - received)

    @property
    def _is_quick(self) -> bool:
        """Whether a miss costs only its packets, and holds up no frames to speak of."""
        return not self._latency_s and self._delay_s <= self._frame_s

    @property
    def _miss_cost(self) -> float:
        """Beside that of a live camera on a quick link. A long round trip holds up many frames."""
        return max(self._delay_s / self._frame_s, 1) * (WAKE_COST if self._latency_s else 1)

    @property
    def _miss_share(self) -> float:
        """How many misses a frame the margin is moved towards."""
        if not self._is_quick:
            return MISS_SHARE / self._miss_cost
        loads = enumerate(self._from_loads.usual_loads)
        bits = sum(self._from_loads.gain(number) * load for number, load in loads)
        return min(MISS_SHARE * max(bits / LARGE_FRAME_BITS, 1), MOST_MISSES)

    @property
    def _ring_margin(self) -> float:
        return FULL_RING_MARGIN * self._ring_share**2

    def _length(self, need: Need, pieces: int) -> float:
        """Return how long a codeword should be, if only its load is known."""
        bits = need.deviation * (pieces if self._is_quick else 1)
        dearness = MARGIN_SLOPE * math.log(max(bits / USUAL_DEVIATION, 1))
        return _beyond(need, max(self._margin + self._ring_margin - dearness, 0))

    def _gain_q8(self, number: int, margin_q3: int) -> int:
        """Return the gain at which the camera's rule gives a usual codeword its right length."""
        load = self._from_loads.usual_loads[number]
        pieces = math.ceil(self._length(self._from_loads.need(number, load), 1) / _PIECE_BITS)
        load /= pieces
        need = self._from_loads.need(number, load)
        bits = max(bits_before_margin(self._length(need, pieces), margin_q3), 0.8 * need.mean)
        return min(max(round(256 * bits / load), 1), 1023)

    def _too_dense(self, stage: Stage, moments: Floats) -> bool:
        # The plain code brings every band, which the block means alone are never worth.
        return stage.first > 0 and stage.too_dense(float(moments[0].sum()))

    def _go_plain(self, stage: Stage, needs: dict[Syndrome, Need]) -> None:
        """Learn from the model's forecast, so that the camera does not send such a frame twice."""
        self._is_plain = True
        if (number := _NUMBERS.get(stage.first, -1)) in self._loads:
            need = DENSE_EXCESS * sum(need.mean for need in needs.values()) / len(needs)
            self._from_loads.raise_gain(number, need / self._loads[number])

    def _note_surprise(self, stage: Stage, needs: dict[Syndrome, Need]) -> None:
        """A codeword that missed needs more than it had, whatever the model expects."""
        self._surprise = 1.0
        if (number := _NUMBERS.get(stage.first, -1)) in self._loads:
            likely = (
                (need.mean + max(s.received + need.deviation / 2, need.mean)) / 2
                for s, need in needs.items()
            )
            usual = self._from_loads.need(number, self._loads[number]).mean
            surprise = (sum(likely) / len(needs) + ROOT_PADDING) / (usual + ROOT_PADDING)
            self._surprise = min(surprise, LARGEST_SURPRISE)

    def _top_up(self, syndrome: Syndrome, need: Need) -> float:
        """Return how long a codeword that has missed should be."""
        policy = LIVE if self._is_quick else BATCH
        margin = policy.top_up_margin + self._ring_margin + TOP_UP_GROWTH * self.round_trips
        least = policy.least_top_up * need.deviation * 1.3 ** (syndrome.failures - 1)
        return max(_beyond(need, margin), syndrome.received + least)

    def _made_sure(self, length: float, load: float, nearness: float) -> float:
        low, high = LAST_CHANCE_SHARES
        urgency = min(max((self._ring_share - low) / (high - low), 0), 1)
        return length + urgency * nearness * max(SURE_GAIN * load - length, 0)


def _beyond(need: Need, deviations: float) -> float:
    return need.mean + deviations * need.deviation
