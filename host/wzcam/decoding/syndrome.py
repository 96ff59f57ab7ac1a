"""Decodes one codeword from its bits' likelihoods and as much syndrome as has arrived."""

import threading
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from wzcam.decoding import kernels
from wzcam.decoding.arrays import Indices, Numbers
from wzcam.protocol.layout import BAND_STARTS
from wzcam.protocol.types import Codeword, SyndromeAnswer, SyndromeAsk

MAX_LABEL_BITS = 32768
_local = threading.local()


@cache
def syndrome_order(slots: int) -> Numbers:
    """Return the polar indices in the order that they are sent."""
    text = files("wzcam.protocol").joinpath("syndrome_order.txt").read_text()
    order = np.array(text.split(), np.int32)
    return np.asarray(order[order < slots])


def slot_count(label_bits: int) -> int:
    return max(32, 1 << (label_bits - 1).bit_length())


def list_decode(
    ratios: Indices, syndrome: NDArray[np.uint8], order: Numbers
) -> tuple[NDArray[np.uint32], int]:
    """Return the candidates' differences from the ratios' signs, a bit each, and their number."""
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


class CodewordDecoder:
    """Collects a codeword's answers. `indices` is set once a candidate passes the check."""

    def __init__(
        self, codeword: Codeword, ratios: Indices, planes: Numbers, check_bits: int
    ) -> None:
        self.codeword = codeword
        self.indices: Indices | None = None
        self._ratios = np.ascontiguousarray(ratios)
        self._planes = planes
        self._order = syndrome_order(slot_count(ratios.size))
        self._check_bits = check_bits
        self._check: int | None = None
        self._syndrome: NDArray[np.uint8] = np.empty(0, np.uint8)

    @property
    def received(self) -> int:
        return self._syndrome.size

    @property
    def exhausted(self) -> bool:
        return self.received >= self._order.size

    def ask(self, count: int) -> SyndromeAsk:
        """Return the ask for `count` more bits."""
        check_bits = self._check_bits if self._check is None else 0
        count = min(count, self._order.size - self.received)
        return SyndromeAsk(self.codeword, check_bits, self.received, count)

    def attempt(self, answer: SyndromeAnswer) -> None:
        """Add an answer to what has come, and try to decode."""
        if self._check is None:
            self._check = answer.check
        self._syndrome = np.concatenate([self._syndrome, answer.bits])
        flips, found = list_decode(self._ratios, self._syndrome, self._order)
        blocks, positions, codeword = len(self._ratios), len(self._planes), self.codeword
        indices = np.empty((blocks, positions), np.int16)
        chosen = kernels.call(
            "wz_pick_candidate",
            *(
                self._ratios,
                flips,
                found,
                self._planes,
                BAND_STARTS[codeword.first_band],
                positions,
            ),
            *(blocks, codeword.piece, codeword.pieces, self._check, self._check_bits, indices),
        )
        if chosen >= 0:
            self.indices = indices
