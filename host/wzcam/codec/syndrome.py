"""Decodes codewords from their bits' likelihoods and as much syndrome as has arrived."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wzcam.codec import kernels
from wzcam.codec.arrays import Indices, Numbers
from wzcam.codec.effort import Effort
from wzcam.transport.protocol.codewords import MAX_LABEL_BITS, slot_count, syndrome_order
from wzcam.transport.protocol.layout import BAND_STARTS
from wzcam.transport.protocol.types import Codeword, SyndromeAnswer, SyndromeAsk

CHECK_BITS = 20
"""A codeword's check. One failed attempt in 32,000 passes it, and meets the slice check."""

MOST_CANDIDATES = 32
"""That one attempt holds against a check. The odds of a wrong one passing rest on this."""


class Pass(NamedTuple):
    """One run of the list decoder."""

    paths: int
    checked: int  # the likeliest candidates, which are held against the check
    dither: int = 0  # the share of the ratios, of 128, that are nudged so that other paths survive


PASSES = {
    Effort.FAST: (Pass(4, 4), Pass(16, 16)),
    Effort.DEFAULT: (Pass(4, 4), Pass(32, 28)),
    Effort.BEST: (Pass(4, 1), Pass(32, 19), *[Pass(32, 1, dither=110)] * 12),
}
"""What an attempt tries in turn. These were chosen on codewords of the training clips.

Four paths take a third of the time of 32, and decode four codewords in five. The truth of a short
codeword is often far down its list, and that of a long one is either near the top or lost.
"""

_NO_BITS = np.empty(0, np.uint8)


class Attempt(NamedTuple):
    """All that is known of a codeword."""

    ratios: Indices  # (blocks, label bits)
    syndrome: NDArray[np.uint8]
    planes: Numbers  # by position
    first_position: int
    check: int
    check_bits: int
    first_rank: int = 0
    rank_step: int = 1


def list_decode(
    ratios: Indices, syndrome: NDArray[np.uint8], order: Numbers, paths: int = 32
) -> tuple[NDArray[np.uint32], int]:
    """Return the candidates' differences from the ratios' signs, and which candidates exist.

    Both have a bit for each candidate.
    """
    _check_sizes(ratios, syndrome, order)
    flips = np.empty(ratios.size, np.uint32)
    found = kernels.call(
        "wz_polar_decode", ratios, ratios.size, syndrome, order, syndrome.size, paths, flips
    )
    return flips, found


def decode_attempts(
    attempts: Sequence[Attempt], effort: Effort = Effort.DEFAULT
) -> list[Indices | None]:
    """Return the (blocks, positions) indices that fit each syndrome and its check, if any do."""
    found, words = [], []
    for ratios, syndrome, planes, first_position, check, check_bits, *ranks in attempts:
        order = syndrome_order(slot_count(ratios.size))
        _check_sizes(ratios, syndrome, order)
        found.append(np.empty((len(ratios), len(planes)), np.int16))
        arrays = np.ascontiguousarray(ratios), syndrome, order, planes, found[-1]
        sizes = ratios.size, syndrome.size, len(ratios), len(planes), first_position
        words.append((*map(kernels.pointer, arrays), *sizes, *ranks, check, check_bits))
    passes, decoded = np.array(PASSES[effort], np.int32), np.empty(len(words), np.int32)
    kernels.share(
        "wz_decode_codewords",
        *(kernels.ffi.new("wz_codeword[]", words), passes, len(passes), decoded),
        count=len(words),
        grain=1,
    )
    if -1 in (verdicts := decoded.tolist()):
        raise MemoryError("no room for the list decoder")
    return [indices if good else None for indices, good in zip(found, verdicts, strict=True)]


def _check_sizes(ratios: Indices, syndrome: NDArray[np.uint8], order: Numbers) -> None:
    if not 0 < ratios.size <= MAX_LABEL_BITS or syndrome.size > order.size:
        raise ValueError(f"no codeword has {ratios.size} bits and a syndrome of {syndrome.size}")


class Syndrome:
    """What has arrived of one codeword. `planes` is by position; `blocks` counts the slice's."""

    def __init__(
        self, codeword: Codeword, planes: Numbers, blocks: int, check_bits: int = CHECK_BITS
    ) -> None:
        self.codeword = codeword
        self._check_bits = check_bits
        self.failures = 0
        self._planes = planes
        label_bits = sum(planes.tolist()) * len(range(codeword.piece, blocks, codeword.pieces))
        self.length = syndrome_order(slot_count(label_bits)).size
        self._check: int | None = None
        self._bits: NDArray[np.uint8] = _NO_BITS

    @property
    def received(self) -> int:
        return self._bits.size

    @property
    def started(self) -> bool:
        return self._check is not None

    def ask(self, total: int) -> SyndromeAsk:
        """Return the ask that brings the bits received up to `total`."""
        check_bits = 0 if self.started else self._check_bits
        count = min(total, self.length) - self.received
        return SyndromeAsk(self.codeword, check_bits, self.received, count)

    def add(self, answer: SyndromeAnswer) -> None:
        if not self.started:
            self._check = answer.check
        bits = np.concatenate([self._bits, answer.bits]) if self.received else answer.bits
        self._bits = bits[: self.length]

    def attempt(self, ratios: Indices) -> Attempt:
        """`ratios` are those of all the slice's blocks."""
        assert self._check is not None
        piece, pieces = self.codeword.piece, self.codeword.pieces
        first_position, check = BAND_STARTS[self.codeword.first_band], self._check
        own = ratios[piece::pieces], self._bits, self._planes
        return Attempt(*own, first_position, check, self._check_bits, piece, pieces)


def decode_pieces(
    pieces: Sequence[Syndrome], ratios: Indices, indices: Indices, effort: Effort
) -> list[Syndrome]:
    """Fill in a stage's (blocks, positions) `indices`, and return the pieces that decoded."""
    found = decode_attempts([piece.attempt(ratios) for piece in pieces], effort)
    decoded = []
    for piece, own in zip(pieces, found, strict=True):
        if own is None:
            piece.failures += 1
        else:
            indices[piece.codeword.piece :: piece.codeword.pieces] = own
            decoded.append(piece)
    return decoded
