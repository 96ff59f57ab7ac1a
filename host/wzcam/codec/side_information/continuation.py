"""Hypotheses from smoothness: a block's next coefficients, given its own and its neighbours'."""

from functools import cache

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.scene import AROUND
from wzcam.codec.transform import BASIS, COLUMNS, ROWS

MOST_POSITIONS = 15  # later ones say little about their neighbours
ERROR_CORRELATION, PICTURE_CORRELATION = 0.8, 0.95  # between adjacent samples


@cache
def continuation_weights(known: int, correlation: float) -> Floats:
    """Return (64, known, 5) weights on a block's and its edge neighbours' known positions.

    They give the conditional mean in a separable Gauss-Markov field.
    """
    if not known:
        return np.zeros((64, 0, 5), np.float32)
    distance = np.arange(8)[:, None] - np.arange(8)
    one_way = {
        apart: BASIS @ correlation ** np.abs(distance + 8.0 * apart) @ BASIS.T
        for apart in range(-2, 3)
    }

    def covariance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        down, across = first - second
        return np.asarray(
            one_way[down][np.ix_(ROWS, ROWS[:known])]
            * one_way[across][np.ix_(COLUMNS, COLUMNS[:known])]
        )

    places = AROUND[:5]
    among = np.block([[covariance(a, b)[:known] for b in places] for a in places])
    toward = np.hstack([covariance(places[0], b) for b in places])
    weights = np.linalg.solve(among + 0.05 * np.eye(len(among)), toward.T).T
    by_position = weights.reshape(64, 5, known).transpose(0, 2, 1)
    return np.ascontiguousarray(by_position, np.float32)
