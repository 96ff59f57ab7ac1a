"""Sorts macroblocks by their estimated error, so that each codeword holds blocks that are alike."""

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats

GROUPS = 4
_MOST_ROUNDS = 100  # exact arithmetic always settles; this bounds what rounding might do


def group(cost: Floats, wanted: NDArray[np.bool_]) -> NDArray[np.int8]:
    """Return each macroblock's group, from 0 for the least `cost`, and -1 where not `wanted`.

    Groups start equal in size. Each macroblock then moves to the group whose mean cost is nearest,
    until none moves. A group may come out empty.
    """
    groups = np.full(cost.shape, -1, np.int8)
    levels = cost[wanted].astype(np.float64)
    if not levels.size:
        return groups
    labels = np.argsort(np.argsort(levels, kind="stable")) * GROUPS // levels.size
    for _ in range(_MOST_ROUNDS):
        sizes = np.bincount(labels, minlength=GROUPS)
        sums = np.bincount(labels, levels, GROUPS)
        means = np.divide(sums, sizes, out=np.full(GROUPS, np.inf), where=sizes > 0)
        nearest = np.abs(levels[:, None] - means).argmin(1)
        if np.array_equal(nearest, labels):
            break
        labels = nearest
    groups[wanted] = labels
    return groups
