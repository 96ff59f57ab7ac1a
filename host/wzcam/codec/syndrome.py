"""Decodes one codeword from its bits' likelihoods and as much syndrome as has arrived."""

import threading

import numpy as np
from numpy.typing import NDArray

from wzcam.codec import kernels
from wzcam.codec.arrays import Indices, Numbers
from wzcam.transport.protocol.codewords import MAX_LABEL_BITS, slot_count, syndrome_order
from wzcam.transport.protocol.layout import BAND_STARTS
from wzcam.transport.protocol.types import Codeword, SyndromeAnswer, SyndromeAsk

CHECK_BITS = 20
"""A codeword's check. One failed attempt in 32,000 passes it, and meets the slice check."""
_local = threading.local()


def list_decode(
    ratios: Indices, syndrome: NDArray[np.uint8], order: Numbers
) -> tuple[NDArray[np.uint32], int]:
    """Return the candidates' differences from the ratios' signs, and which candidates exist.

    Both have a bit for each candidate.
    """
    if not 0 < ratios.size <= MAX_LABEL_BITS or syndrome.size > order.size:
        raise ValueError(f"no codeword has {ratios.size} bits and a syndrome of {syndrome.size}")
    if not hasattr(_local, "workspace"):
        _local.workspace = np.empty(kernels.lib.wz_polar_workspace_size(), np.uint8)
    flips = np.empty(ratios.size, np.uint32)
    found = kernels.call(
        "wz_polar_decode",
        ratios,
        ratios.size,
        syndrome,
        order,
        syndrome.size,
        _local.workspace,
        flips,
    )
    return flips, found


def decode_indices(
    ratios: Indices,
    syndrome: NDArray[np.uint8],
    planes: Numbers,
    *,
    first_position: int,
    check: int,
    check_bits: int,
    first_rank: int = 0,
    rank_step: int = 1,
) -> Indices | None:
    """Return the (blocks, positions) indices that fit the syndrome and its check, if any do."""
    flips, found = list_decode(ratios, syndrome, syndrome_order(slot_count(ratios.size)))
    indices = np.empty((len(ratios), len(planes)), np.int16)
    chosen = kernels.call(
        "wz_pick_candidate",
        *(ratios, flips, found, planes, first_position, len(planes)),
        *(len(ratios), first_rank, rank_step, check, check_bits, indices),
    )
    return indices if chosen >= 0 else None


class Syndrome:
    """What has arrived of one codeword. `planes` is by position; `blocks` counts the slice's."""

    def __init__(
        self, codeword: Codeword, planes: Numbers, blocks: int, check_bits: int = CHECK_BITS
    ) -> None:
        self.codeword = codeword
        self._check_bits = check_bits
        self.failures = 0
        self._planes = planes
        label_bits = int(planes.sum()) * len(range(codeword.piece, blocks, codeword.pieces))
        self.length = syndrome_order(slot_count(label_bits)).size
        self._check: int | None = None
        self._bits: NDArray[np.uint8] = np.empty(0, np.uint8)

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
        self._bits = np.concatenate([self._bits, answer.bits])[: self.length]

    def decode(self, ratios: Indices) -> Indices | None:
        """Return (blocks, positions) indices that pass the check, given each block's ratios."""
        codeword = self.codeword
        assert self._check is not None
        indices = decode_indices(
            np.ascontiguousarray(ratios),
            self._bits,
            self._planes,
            first_position=BAND_STARTS[codeword.first_band],
            check=self._check,
            check_bits=self._check_bits,
            first_rank=codeword.piece,
            rank_step=codeword.pieces,
        )
        self.failures += indices is None
        return indices
