"""Sizes the syndromes that a camera sends unasked, and the top-ups when they fall short.

The camera multiplies each stage's load by a gain, and adds a margin. The host learns the gains from
the frames that it decodes, and moves the margin until frames miss as often as is cheapest.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from wzcam.codec.arrays import Floats, Indices
from wzcam.codec.request_sizing import Forecast, Need, needed_bits
from wzcam.codec.stages import MOST_FAILURES, Fetch, Stage
from wzcam.codec.syndrome import Syndrome, decode_pieces
from wzcam.transport.protocol.types import (
    CHECK_BYTES,
    Ask,
    Codeword,
    Conditions,
    SentStage,
    Sizing,
    Slice,
    StreamInfo,
    SyndromeAnswer,
    SyndromeAsk,
)

STAGES = ((0, 0), (1, 1), (2, 3), (4, 6))
"""Each stage's first and last band. A stage predicts the next better, but costs a check."""

# These were chosen on the training clips. research/studies/standing_orders.py tries others.
FIRST_GAINS = (0.25, 0.33, 0.33, 0.43)  # bits for each unit of load, before any frame is decoded
FIRST_LOAD = 60.0  # the weight of those guesses, in units of load
NEED_EXCESS = 1.05  # a codeword's mean need over the forecast's, which is nearer the commonest
ROOT_DEVIATION = 1.0  # a length of n bits that comes from a load is off by this times sqrt(n)
ERROR_RATE = 0.02  # the weight of the newest stage in the mean of squared errors
CODE_ERRORS = 0.4  # added to each of those, for the code's own scatter around the ideal length
FIRST_DOUBT = 0.1  # how far off the first gains are, as a share; it matters only for a batch
DOUBT_MEMORY = 0.6  # the share of that doubt that survives a frame
SURPRISE_POWER = 0.7  # how much of a stage's surprise, on a log scale, the next ones will share
SLACK = 0.6  # deviations by which a waiting slice may fall short without a top-up
HOPELESS = -2.5  # deviations; a shorter syndrome is not worth an attempt
TOP_UP_GROWTH = 0.8  # deviations added to a top-up for each one of its slice that was too short
USUAL_EXCESS = 1.45  # syndrome bits that are sent, over the ideal length
PLAIN_BITS = 5.8  # what the plain code takes for each non-zero index


class Policy(NamedTuple):
    """Margins are in deviations of a codeword's need."""

    memory: float  # the share of the learnt gains' weight that survives a frame
    share_deviation: float  # a length is also off by this share of itself
    margin: float  # of an opening, at first
    top_up_margin: float  # of the stage that missed
    ahead_margin: float  # more than that, for the stages after it
    waiting_growth: float  # added for the slices behind it, at each further miss in a row


LIVE = Policy(0.7, 0.02, margin=1.2, top_up_margin=1.5, ahead_margin=0, waiting_growth=0)
BATCH = Policy(0.85, 0.08, margin=2.5, top_up_margin=2.5, ahead_margin=1.2, waiting_growth=0.6)
"""Where frames come in batches, the gains are older, and a miss holds up the rest of its batch."""

MISS_SHARE = 0.16  # of a live camera's frames. Each miss costs a reply, and a frame's delay
MARGIN_STEP = 0.05  # deviations that a frame moves a live camera's margin by
LARGEST_MARGIN = 4.0
LARGEST_GAIN = 4.0  # that an order can hold


class StandingOrders:
    """A fetcher for each slice in turn, and what they have all taught it."""

    def __init__(self, info: StreamInfo, forecast: Forecast) -> None:
        self.round_trips = 0  # of the slice in hand
        self.forecast = forecast
        self._frame_s, self._latency_s = float(1 / info.rate), info.latency_s
        self._batch = info.latency_s >= self._frame_s
        self._policy, self._delay_s = BATCH if self._batch else LIVE, 0.0
        self._loads = [FIRST_LOAD] * len(STAGES)
        self._needs = [FIRST_LOAD * gain for gain in FIRST_GAINS]
        self._doubt = FIRST_DOUBT * self._batch
        self._margin = self._policy.margin
        self._errors = 1.0  # the mean square of recent forecasts' errors, in deviations
        self._header: Slice | None = None
        self._surprise = 1.0  # the slice's need so far, over what its loads gave

    def sizing(self, conditions: Conditions) -> Sizing:
        self._delay_s = conditions.round_trip_s
        margin = self._margin * self._spread
        share = 1 + margin * self._share_deviation
        gains = (min(round(256 * self._gain(n) * share), 1023) for n in range(len(STAGES)))
        margin_q3 = min(max(round(8 * margin * ROOT_DEVIATION), 1), 63)
        return Sizing(STAGES, tuple(gains), margin_q3)

    def begin(self, header: Slice) -> None:
        self._header, self.round_trips, self._surprise = header, 0, 1.0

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
        if usual := self._usual_need(self._header, stage.first):
            self._surprise = sum(need.mean for need in needs.values()) / (pieces * usual.mean)
        ready = [
            s for s, need in needs.items() if s.received >= min(_beyond(need, HOPELESS), s.length)
        ]
        while True:
            for syndrome in decode_pieces(ready, ratios, indices, stage.effort):
                del needs[syndrome]
            if not needs:
                return indices
            spent = any(s.failures >= MOST_FAILURES or s.received >= s.length for s in needs)
            if spent or self._too_dense(stage, moments):
                self._go_plain()
                return None
            ready, margin = list(needs), self._top_up_margin(self.round_trips)
            self.round_trips += 1
            totals = {
                s: max(
                    _beyond(need, margin),
                    s.received + max(margin, 1) * need.deviation * 1.3 ** (s.failures - 1),
                )
                for s, need in needs.items()
            }
            totals |= self._totals_ahead(later, margin)
            asks: list[Ask] = [syndrome.ask(math.ceil(total)) for syndrome, total in totals.items()]
            for syndrome, answer in zip(totals, (yield asks), strict=True):
                syndrome.add(cast(SyndromeAnswer, answer))

    def learn(self, stage: Stage, moments: Floats, ideal_bits: float) -> None:
        """Take the ideal length that a stage turned out to have."""
        load = _load(self._header, stage.first)
        if load is None or (stage.first, stage.last) not in STAGES:
            return
        number, pieces = STAGES.index((stage.first, stage.last)), len(stage.syndromes)
        length, variance = moments.sum(1).tolist()
        need = needed_bits(ideal_bits / pieces, variance / (length + 1)) * NEED_EXCESS
        usual = self._gain(number) * load
        error = (need - usual) / self._deviation(usual)
        self._errors += ERROR_RATE * (min(error**2, 16) + CODE_ERRORS - self._errors)
        memory = self._policy.memory
        self._needs[number] = memory * self._needs[number] + pieces * need
        self._loads[number] = memory * self._loads[number] + pieces * load

    def end(self) -> None:
        """Take note of whether the slice missed."""
        self._doubt *= DOUBT_MEMORY
        if not self._batch:
            # Over a long round trip a miss holds up many frames, so it has to be rarer.
            share = MISS_SHARE / max(self._delay_s / self._frame_s, 1)
            step = MARGIN_STEP * (min(self.round_trips, 2) - share) / math.sqrt(share / MISS_SHARE)
            self._margin = min(max(self._margin + step, 0), LARGEST_MARGIN)

    def learn_plain(self, ideal_bits: float, indices: Indices) -> None:
        """A plain slice hides its loads, so gains that are too high would never come down."""
        plain_bits = PLAIN_BITS * np.count_nonzero(indices)
        sent_bits = USUAL_EXCESS * ideal_bits + 100 * len(STAGES)  # with checks and margins
        if sent_bits < plain_bits:
            self._needs = [max(sent_bits / plain_bits, 0.7) * need for need in self._needs]

    def review(self, header: Slice, misses: int) -> Iterator[SyndromeAsk]:
        """Yield top-ups for a slice that has waited behind so many misses."""
        margin = self._margin + self._policy.waiting_growth * min(misses - 1, 4)
        for stage in header.sent:
            need = self._usual_need(header, stage.first_band)
            if need is None:
                continue
            for piece, string in enumerate(stage.strings):
                received = 8 * (len(string) - CHECK_BYTES)
                # A few bits more are not worth the ask.
                if _beyond(need, margin - SLACK) > received:
                    codeword = Codeword(stage.first_band, stage.last_band, stage.pieces, piece)
                    count = math.ceil(_beyond(need, margin)) - received
                    yield SyndromeAsk(codeword, 0, received, count)

    @property
    def _share_deviation(self) -> float:
        return math.hypot(self._policy.share_deviation, self._doubt)

    @property
    def _spread(self) -> float:
        """How much harder than usual this scene is to forecast."""
        return math.sqrt(self._errors)

    def _deviation(self, bits: float) -> float:
        return ROOT_DEVIATION * math.sqrt(bits + 32) + self._share_deviation * bits

    def _gain(self, number: int) -> float:
        return self._needs[number] / self._loads[number]

    def _too_dense(self, stage: Stage, moments: Floats) -> bool:
        # The plain code brings every band, which the block means alone are never worth.
        return stage.first > 0 and stage.too_dense(float(moments[0].sum()))

    def _go_plain(self) -> None:
        """Raise the gains, so that the camera does not send such a frame twice again."""
        self._needs = [
            min(2 * n, LARGEST_GAIN * load)
            for n, load in zip(self._needs, self._loads, strict=True)
        ]

    def _top_up_margin(self, rounds: int) -> float:
        slow = self._latency_s or self._delay_s > self._frame_s
        return (BATCH if slow else LIVE).top_up_margin + TOP_UP_GROWTH * rounds

    def _usual_need(self, header: Slice | None, first_band: int, scale: float = 1) -> Need | None:
        """Forecast each piece of a stage from its load alone, by the newest gain."""
        load, firsts = _load(header, first_band), [first for first, _ in STAGES]
        if (
            load is None
            or header is None
            or header.sizing is None
            or header.sizing.stages != STAGES
        ):
            return None
        mean = max(scale * self._gain(firsts.index(first_band)) * load, 1)
        return Need(mean, self._spread * self._deviation(mean))

    def _totals_ahead(self, later: list[Stage], margin: float) -> dict[Syndrome, float]:
        """A frame that is harder than it looked in one stage is likely to be so in the next."""
        totals: dict[Syndrome, float] = {}
        for stage in later:
            if need := self._usual_need(self._header, stage.first, self._surprise**SURPRISE_POWER):
                total = _beyond(need, margin + self._policy.ahead_margin)
                totals |= {
                    s: total for s in stage.syndromes if s.received + 4 < min(total, s.length)
                }
        return totals


def _beyond(need: Need, deviations: float) -> float:
    return need.mean + deviations * need.deviation


def _load(header: Slice | None, first_band: int) -> float | None:
    """Return the load of each of a stage's pieces, from the length that the camera gave them."""
    if header is None or (sizing := header.sizing) is None:
        return None
    if [(each.first_band, each.last_band) for each in header.sent] != list(sizing.stages):
        return None
    number = [first for first, _ in sizing.stages].index(first_band)
    sent: SentStage = header.sent[number]
    if not sent.pieces or not sizing.gains_q8[number]:
        return None
    # The length is m + margin * sqrt(m + 32), rounded up to a byte.
    margin = sizing.margin_q3 / 8
    root = (math.sqrt(margin**2 + 4 * (8 * sent.length - 3 + 32)) - margin) / 2
    return max(root**2 - 32, 1) * 256 / sizing.gains_q8[number]
