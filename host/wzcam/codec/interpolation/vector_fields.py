"""Ways to improve a field of block vectors: trying others nearby, and smoothing."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation.block_matching import Matcher

AROUND = np.array(
    [(0, 0), (0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)], np.int32
)
"""A block itself comes first, so that it wins a tie; then its edge and corner neighbours."""
_DIRECTIONS = (AROUND[:, 0] + 1j * AROUND[:, 1]).astype(np.complex64)
COST_FLOOR = 0.5  # keeps ratios of costs sane where the match is perfect


def neighbours(field: Floats) -> Floats:
    """Return the vectors `AROUND` each block, as candidates."""
    return field.reshape(-1, 2).take(_numbers_around(*field.shape[:2]), axis=0)


def halved(field: Floats) -> Floats:
    """Return the field for blocks of half the size."""
    return field.repeat(2, 0).repeat(2, 1)


def cheapest(candidates: Floats, costs: Floats) -> Floats:
    """Return the field of each block's cheapest candidate."""
    rows, columns, count = costs.shape
    firsts = np.arange(0, costs.size, count).reshape(rows, columns)
    return np.asarray(candidates.reshape(-1, 2).take(firsts + costs.argmin(-1), axis=0))


def descend(
    matcher: Matcher,
    field: Floats,
    steps: Sequence[float],
    stiffness: float = 0.0,
    others: Sequence[Floats] = (),
) -> Floats:
    """Try the neighbours' vectors and the `others`, then each of the `steps` in eight directions.

    Straying from the edge neighbours raises a vector's cost, by `stiffness`.
    """

    def choose(candidates: Floats, field: Floats) -> Floats:
        costs = matcher.costs(candidates)
        if stiffness:
            strain = np.sqrt(_distances(candidates, neighbours(field)[:, :, 1:5])).sum(0) / 4
            costs = (costs + COST_FLOOR) * (1 + stiffness * strain)
        return cheapest(candidates, costs)

    known = np.concatenate([neighbours(field), *(other[:, :, None] for other in others)], 2)
    field = choose(known, field)
    for step in steps:
        moved = _complex(field[:, :, None]) + step * _DIRECTIONS
        field = choose(moved[..., None].view(np.float32), field)
    return field


def weighted_median(matcher: Matcher, field: Floats) -> Floats:
    """Return for each block the vector around it that is nearest to those that match it well."""
    around = neighbours(field)
    weights = (matcher.costs(around) + COST_FLOOR) ** -2
    return cheapest(around, np.einsum("jrci,rcj->rci", _distances(around, around), weights))


def trust(costs: Floats, sharpness: float) -> Floats:
    """Return weights for each block's candidates, which fall with cost and add up to 1."""
    weights = ((costs.min(-1, keepdims=True) + COST_FLOOR) / (costs + COST_FLOOR)) ** sharpness
    return np.asarray(weights / weights.sum(-1, keepdims=True), np.float32)


def _complex(vectors: Floats) -> NDArray[np.complex64]:
    """View each vector as one number: NumPy is slow along an axis of two."""
    return np.ascontiguousarray(vectors, np.float32).view(np.complex64)[..., 0]


def _distances(candidates: Floats, others: Floats) -> Floats:
    """Return the distances between each block's vectors, as (other, row, column, candidate)."""
    theirs = np.ascontiguousarray(_complex(others).transpose(2, 0, 1))
    return np.asarray(np.abs(_complex(candidates) - theirs[..., None]), np.float32)


@lru_cache(maxsize=8)
def _numbers_around(rows: int, columns: int) -> NDArray[np.intp]:
    y = (np.arange(rows)[:, None, None] + AROUND[:, 0]).clip(0, rows - 1)
    x = (np.arange(columns)[:, None] + AROUND[:, 1]).clip(0, columns - 1)
    return np.asarray(y * columns + x, np.intp)
