"""Hypotheses from smoothness: a block's next coefficients, given its own and its neighbours'."""

from functools import cache

import numpy as np

from wzcam.decoding.arrays import Floats
from wzcam.decoding.coded_blocks import CodedBlocks
from wzcam.decoding.scene import AROUND
from wzcam.decoding.transform import BASIS, COLUMNS, ROWS

MOST_POSITIONS = 15  # later ones say little about their neighbours


@cache
def _predictor(known: int, correlation: float) -> Floats:
    """Return (64, 5 * known) weights: the conditional mean in a separable Gauss-Markov field."""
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
    return np.ascontiguousarray(by_position.reshape(64, -1), np.float32)


class Continuation:
    def __init__(self, blocks: CodedBlocks) -> None:
        own = np.arange(blocks.columns)
        self._near = np.vstack([own, blocks.sides])
        self._near_or_self = np.where(self._near == blocks.count, own, self._near)

    def of_error(self, error: Floats, wanted: slice) -> Floats:
        """Continue a prediction's error, which is zero where blocks are not coded."""
        near = error[:MOST_POSITIONS].take(self._near, axis=1)
        return _predictor(len(near), 0.8)[wanted] @ near.reshape(-1, near.shape[2])

    def of_picture(self, known: Floats, wanted: slice) -> Floats:
        """Continue the picture itself."""
        near = known[:MOST_POSITIONS].take(self._near_or_self, axis=1)
        near[0] -= known[0]
        return _predictor(len(near), 0.95)[wanted] @ near.reshape(-1, near.shape[2])
