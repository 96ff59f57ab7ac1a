"""A rate-adaptive LDPC code of the kind that a camera could build by hashing, for comparison."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from research.training.codewords import Sample

ACCUMULATOR = 4096
ITERATIONS = 60
STALLED = 15  # iterations with no fewer unsatisfied checks


class Ldpca:
    """Each bit joins a few cells of an accumulator, whose prefix sums are sent bit-reversed.

    If not `nested`, each length gets a graph of its own with equal checks instead, which a camera
    could not top up: it shows what nesting costs.
    """

    def __init__(self, sample: Sample, degrees: dict[int, float], nested: bool = True) -> None:
        rng = np.random.default_rng(0)
        # By symmetry the all-zero word will do, with each ratio signed by its bit's true value.
        self._support = sample.support
        counts = rng.choice(list(degrees), sample.bits.size, p=list(degrees.values()))
        self._owners = np.repeat(np.arange(sample.bits.size), counts)
        self._cells = rng.permutation(len(self._owners)) * ACCUMULATOR // len(self._owners)
        self._nested = nested

    def decodes(self, length: int) -> bool:
        if self._nested:
            cuts = np.sort([int(f"{i:012b}"[::-1], 2) for i in range(length)])
            checks = np.searchsorted(cuts, self._cells, side="right") - 1
        else:
            checks = self._cells * length // ACCUMULATOR
        # A bit that joins a check twice cancels out of it.
        edges, times = np.unique(checks * len(self._support) + self._owners, return_counts=True)
        checks, owners = np.divmod(edges[times % 2 == 1], len(self._support))
        starts = np.searchsorted(checks, np.arange(length + 1))
        return bool(_propagate(self._support.copy(), owners, starts))


@njit(cache=True, fastmath=True)
def _propagate(
    beliefs: NDArray[np.float64], owners: NDArray[np.int64], starts: NDArray[np.int64]
) -> bool:
    """Run layered sum-product; say whether it reaches the true word."""
    messages, leanings = np.zeros(len(owners)), np.zeros(len(owners))
    fewest, since = len(starts), 0
    for _ in range(ITERATIONS):
        unsatisfied = 0
        for check in range(len(starts) - 1):
            product, parity = 1.0, False
            for edge in range(starts[check], starts[check + 1]):
                parity ^= beliefs[owners[edge]] < 0
                beliefs[owners[edge]] -= messages[edge]
                odds = np.exp(min(max(beliefs[owners[edge]], -25.0), 25.0))
                leanings[edge] = (odds - 1) / (odds + 1) + 1e-13
                product *= leanings[edge]
            unsatisfied += parity
            for edge in range(starts[check], starts[check + 1]):
                others = min(max(product / leanings[edge], -0.999999999), 0.999999999)
                messages[edge] = np.log((1 + others) / (1 - others))
                beliefs[owners[edge]] += messages[edge]
        if beliefs.min() > 0:
            return True
        fewest, since = min(fewest, unsatisfied), 0 if unsatisfied < fewest else since + 1
        if since == STALLED:
            break
    return False
