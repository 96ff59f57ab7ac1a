"""The online correlation model: how far each coefficient may lie from its side information.

As in DISCOVER, the clue is the difference between the two motion-compensated references, at the
coefficient and over its band. That misses the key frames' own quantisation error, which is the same
in both of them wherever the scene is still, so a term for it is added.
"""

import numpy as np

from wzcam.classic.transform import GAINS, to_bands
from wzcam.decoding.arrays import Floats

WEIGHTS = np.array([0.3, 0.5, 0.3, 0.02, 0.5, 0.3], np.float32)
"""Of the `clues`, in the variance. `python -m research.classic_noise` fits them."""


def clues(guess: Floats, earlier: Floats, later: Floats, key_qp: int) -> list[Floats]:
    """Return terms that broadcast to (16, blocks), as orthonormal variances."""
    gains = GAINS[:, None]
    squares = (to_bands((later - earlier) / 2) / gains) ** 2
    rows, columns = guess.shape[0] // 4, guess.shape[1] // 4
    by_band = squares.mean(1, keepdims=True)
    # Each band's usual share of a block's difference.
    shares = (by_band + 0.05) / (by_band.mean() + 0.05)
    by_block = squares.mean(0)
    detail = (to_bands(guess)[1:] / gains[1:]) ** 2
    detail = _around(detail.mean(0).reshape(rows, columns)).ravel()
    quantisation = 2 ** ((key_qp - 4) / 3) / 12
    return [
        squares,
        shares * by_block,
        shares * _around(by_block.reshape(rows, columns)).ravel(),
        by_band,
        np.sqrt(shares) * quantisation * detail / (detail + quantisation),
        np.full((1, 1), np.sqrt(quantisation), np.float32),
    ]


def alphas(guess: Floats, earlier: Floats, later: Floats, key_qp: int) -> Floats:
    """Return each coefficient's Laplacian parameter, sqrt(2 / variance), as (16, blocks)."""
    terms = zip(WEIGHTS, clues(guess, earlier, later, key_qp), strict=True)
    variance = sum(weight * clue for weight, clue in terms)
    return np.asarray(np.sqrt(2 / variance) / GAINS[:, None], np.float32)


def _around(values: Floats) -> Floats:
    """Average over 3x3 blocks."""
    wide = np.pad(values, 1, "edge")
    rows = wide[:-2] + wide[1:-1] + wide[2:]
    return np.asarray((rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]) / 9)
