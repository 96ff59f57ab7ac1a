"""Fetches a slice's indices stage by stage: by syndromes where that pays, or else plainly."""

import math
from collections.abc import Callable, Generator, Iterable
from functools import lru_cache
from itertools import pairwise
from typing import TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats, Indices, Numbers
from wzcam.codec.effort import Effort
from wzcam.codec.request_sizing import Forecast, RequestSizer
from wzcam.codec.syndrome import CHECK_BITS, Syndrome, decode_pieces
from wzcam.transport.protocol.codewords import MAX_LABEL_BITS
from wzcam.transport.protocol.layout import BAND_STARTS, positions
from wzcam.transport.protocol.rounds import MAX_NUMBER
from wzcam.transport.protocol.types import (
    CHECK_BYTES,
    Answer,
    Ask,
    Codeword,
    PlainAnswer,
    PlainAsk,
    Slice,
    SyndromeAnswer,
    SyndromeAsk,
)

Result = TypeVar("Result")
Fetch: TypeAlias = Generator[list[Ask], list[Answer], Result]
Revision: TypeAlias = Callable[[Indices, NDArray[np.bool_]], tuple[Indices, Floats]]
"""It returns label ratios and moments, as `Mixture.label_ratios` does."""

LONGEST_PIECE_BITS = 2100  # a codeword's expected need; leaves room in 4096 bits for a bad forecast
DENSEST_BITS = 4.5  # bits per index, above which the plain code is as short, and far quicker
MOST_FAILURES = 9  # failed attempts at a codeword, after which the plain code takes over
MOST_OPENING_ASKS = 7  # what fits in the smallest packet
NEXT_DOUBT = 0.06  # the relative error of a guess at the next stage's length
FAR_DOUBT = 0.1  # the same for any later stage
OPENING_DOUBT = 0.15  # the same for a stage of a frame that is not yet captured
_BAND_WIDTHS = np.diff(BAND_STARTS)


def position_planes(header: Slice) -> Numbers:
    return _position_planes(header.planes)


@lru_cache(maxsize=64)
def _position_planes(by_band: tuple[int, ...]) -> Numbers:
    planes = np.repeat(np.array(by_band, np.int32), _BAND_WIDTHS)
    planes.flags.writeable = False
    return planes


def piece_count(blocks: int, label_bits: int, expected_bits: float) -> int:
    """Return how many codewords to cut a stage into, given each block's `label_bits`."""
    by_size = math.ceil(blocks / (MAX_LABEL_BITS // label_bits))
    return min(max(by_size, math.ceil(expected_bits / LONGEST_PIECE_BITS)), blocks)


def fetch_plain(header: Slice, first: int, last: int, parts: int = 1) -> Fetch[Indices]:
    """Return the (blocks, positions) indices of bands first..last. Parts travel side by side."""
    cuts = sorted({len(header.blocks) * part // parts for part in range(parts + 1)})
    answers = yield [PlainAsk(first, last, start, stop - start) for start, stop in pairwise(cuts)]
    indices = np.concatenate([cast(PlainAnswer, answer).indices for answer in answers])
    return np.ascontiguousarray(indices[:, positions(first, last)])


class Stage:
    """Bands that are predicted and fetched together. Bits may arrive before their turn."""

    def __init__(
        self, header: Slice, first: int, last: int, effort: Effort = Effort.DEFAULT
    ) -> None:
        self.first, self.last, self.effort = first, last, effort
        self.wanted = positions(first, last)
        self.planes = position_planes(header)[self.wanted]
        self.blocks = len(header.blocks)
        self.label_bits = sum(self.planes.tolist())
        self.syndromes: list[Syndrome] = []
        self.revise: Revision | None = None
        """Predicts the stage again, from its indices so far and which blocks have them."""
        for sent in header.sent:
            if sent.first_band == first:
                self._cut_into(sent.pieces, 8 * CHECK_BYTES)
                for syndrome, string in zip(self.syndromes, sent.strings, strict=True):
                    bits = np.unpackbits(np.frombuffer(string, np.uint8)[CHECK_BYTES:])
                    syndrome.add(SyndromeAnswer(int.from_bytes(string[:CHECK_BYTES]), bits))
        for ask, answer in zip(header.steering.opening, header.opening, strict=False):
            codeword = ask.codeword
            if answer and (codeword.first_band, codeword.last_band) == (first, last):
                if codeword.piece == 0 and codeword.pieces <= self.blocks:
                    self._cut_into(codeword.pieces, ask.check_bits)
                if self.syndromes:
                    self.syndromes[codeword.piece].add(answer)

    def too_dense(self, expected_bits: float) -> bool:
        return expected_bits > DENSEST_BITS * self.blocks * len(self.planes)

    def blocks_of(self, syndromes: Iterable[Syndrome]) -> NDArray[np.bool_]:
        """Return by rank whether each block is in one of these pieces."""
        chosen = np.zeros(self.blocks, bool)
        for each in syndromes:
            chosen[each.codeword.piece :: each.codeword.pieces] = True
        return chosen

    def cut(self, expected_bits: float) -> None:
        """Decide on the codewords, unless some have been asked about already."""
        if not self.syndromes:
            self._cut_into(piece_count(self.blocks, self.label_bits, expected_bits), CHECK_BITS)

    def _cut_into(self, pieces: int, check_bits: int) -> None:
        self.syndromes = [
            Syndrome(
                Codeword(self.first, self.last, pieces, piece), self.planes, self.blocks, check_bits
            )
            for piece in range(pieces)
        ]


class StageFetcher:
    """Fetches one slice's stages, in order."""

    def __init__(self, forecast: Forecast, sizer: RequestSizer) -> None:
        self.round_trips = 0
        self._forecast, self._sizer = forecast, sizer

    def fetch(
        self, stage: Stage, later: list[Stage], ratios: Indices, moments: Floats
    ) -> Fetch[Indices | None]:
        """Return the (blocks, positions) indices, or None if the plain code has to bring them."""
        indices = np.zeros((stage.blocks, len(stage.planes)), np.int16)
        expected_bits = float(moments[0].sum())
        if stage.too_dense(expected_bits):
            return None
        stage.cut(expected_bits)
        pieces = len(stage.syndromes)
        needs = {
            syndrome: self._forecast.need(stage.wanted, *moments[:, piece::pieces].sum(1).tolist())
            for piece, syndrome in enumerate(stage.syndromes)
        }
        ready = [s for s, need in needs.items() if self._sizer.worth_trying(need, s.received)]
        while True:
            for syndrome in decode_pieces(ready, ratios, indices, stage.effort):
                del needs[syndrome]
            if not needs:
                return indices
            if any(s.failures >= MOST_FAILURES or s.received >= s.length for s in needs):
                return None
            ready = list(needs)
            totals = {s: self._sizer.total(needs[s], s.received, s.failures) for s in ready}
            for following in later if self._sizer.asks_all_stages else later[:1]:
                length = self._forecast.guess_length(stage.wanted, moments, following.wanted)
                totals |= self._totals_ahead(following, length)
            self.round_trips += 1
            answers = yield [syndrome.ask(total) for syndrome, total in totals.items()]
            for syndrome, answer in zip(totals, answers, strict=True):
                syndrome.add(cast(SyndromeAnswer, answer))

    def _totals_ahead(self, stage: Stage, length: float | None) -> dict[Syndrome, int]:
        """A start on a later stage rides along for free, and often saves a round trip."""
        if length is None or not stage.label_bits or stage.too_dense(length):
            return {}
        pieces = len(stage.syndromes) or piece_count(stage.blocks, stage.label_bits, length)
        doubt = FAR_DOUBT if self._sizer.asks_all_stages else NEXT_DOUBT
        total = self._sizer.total_ahead(
            self._forecast.need_ahead(stage.wanted, length / pieces, doubt)
        )
        if total > 0:
            stage.cut(length)
        return {s: total for s in stage.syndromes if s.received < min(total, s.length)}


def opening_asks(
    last: Slice,
    bands: Iterable[tuple[int, int]],
    forecast: Forecast,
    sizer: RequestSizer,
    overlap: bool,
) -> tuple[SyndromeAsk, ...]:
    """Return asks for all of the next frame's stages, supposing that it is like the `last`."""
    asks = []
    for stage in (Stage(last, *each) for each in bands):
        length = forecast.usual_length(stage.wanted, stage.blocks)
        if stage.label_bits and length and not stage.too_dense(length):
            # A codeword that outgrows the camera's limit gets no answer, so leave it room.
            blocks = max(min(2 * stage.blocks, last.block_count), stage.blocks)
            pieces = min(piece_count(blocks, stage.label_bits, length), stage.blocks)
            need = forecast.need_ahead(stage.wanted, length / pieces, OPENING_DOUBT)
            count = math.ceil(16 * sizer.total_opening(need, overlap) * pieces / stage.blocks)
            asks += [
                SyndromeAsk(Codeword(stage.first, stage.last, pieces, piece), CHECK_BITS, 0, count)
                for piece in range(pieces if 0 < count <= MAX_NUMBER else 0)
            ]
    return tuple(asks[:MOST_OPENING_ASKS])
