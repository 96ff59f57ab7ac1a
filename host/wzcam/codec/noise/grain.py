"""Measures grain: the fine detail in flat blocks that the last pictures did not predict.

It counts high indices that are not zero. Texture is left out, still or moving, for it is predicted.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from wzcam.codec import transform
from wzcam.codec.noise import regions
from wzcam.codec.noise.changes import HIGH, Changes

MEMORY_BLOCKS = 60  # of a region, after which its older blocks weigh 1/e
LEAST_COUNT = 1.5  # of indices in the quieter half of the regions; fewer may be a stray edge


@cache
def _expected_count(step: float) -> NDArray[np.float64]:
    """Return a block's mean count under white noise of each of the candidates."""
    edge = step * (1 - float(transform.ROUNDING[-1]))
    shares = [math.erfc(edge / (math.sqrt(2) * levels)) for levels in regions.CANDIDATES]
    return np.asarray((HIGH.stop - HIGH.start) * np.array(shares))


class GrainMeter:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._regions = regions.number_regions(shape)
        self._counts = np.zeros(regions.COUNT)
        self._expected = np.zeros((regions.COUNT, len(regions.CANDIDATES)))

    def observe(self, changes: Changes) -> None:
        used = changes.coded & changes.flat
        places, steps, counts = self._regions[used], changes.steps[used], changes.grain[used]
        kept = np.exp(-np.bincount(places, minlength=regions.COUNT) / MEMORY_BLOCKS)
        self._counts *= kept
        self._expected *= kept[:, None]
        for step in sorted(set(steps.tolist())):
            own = steps == step
            where, found = places[own], counts[own]
            if found.any():
                # Noise spreads over the blocks evenly, and detail gathers in a few.
                in_order, middle = np.sort(found), len(found) // 2
                twice_median = in_order[middle] + in_order[~middle]
                self._counts += np.bincount(
                    where, np.minimum(found, twice_median + 1), regions.COUNT
                )
            blocks = np.bincount(where, minlength=regions.COUNT)
            self._expected += blocks[:, None] * _expected_count(step)

    def levels(self) -> float:
        """Return the deviation of the white noise that would show so, or 0 if too little shows."""
        if self._counts.sum() < LEAST_COUNT:
            return 0.0
        seen = np.flatnonzero(self._expected[:, -1])
        order = np.argsort([regions.fit(self._counts[n], self._expected[n]) for n in seen])
        quiet = seen[order[: len(seen) // 2 + 1]]
        count = self._counts[quiet].sum()
        return regions.fit(count, self._expected[quiet].sum(0)) if count >= LEAST_COUNT else 0.0
