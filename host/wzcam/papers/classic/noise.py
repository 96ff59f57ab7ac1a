"""The online correlation model: how far each coefficient may lie from its side information.

As in DISCOVER, the clue is the difference between the two motion-compensated references, at the
coefficient and over its band. That misses the key frames' own quantisation error, which is the same
in both of them wherever the scene is still, so a term for it is added. The terms' weights adapt
to the bins of the frames decoded so far.
"""

from dataclasses import dataclass

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation.frames import Interpolation
from wzcam.papers.classic.codewords import Band
from wzcam.papers.classic.transform import GAINS, to_bands

SUREST = 16.0  # nats; real errors have heavier tails than the model
_NARROWEST = 1e-30


@dataclass(frozen=True)
class Laplacian:
    """A distribution for each coefficient of a band, and what it says of bins."""

    centre: Floats  # the side information
    alpha: Floats

    def ratios(self, low: Floats, middle: Floats, high: Floats) -> Floats:
        """Return ln(P(low..middle) / P(middle..high))."""
        ratios = self.log_mass(low, middle) - self.log_mass(middle, high)
        certain = np.where(middle == high, SUREST, np.where(low == middle, -SUREST, ratios))
        return np.asarray(certain.clip(-SUREST, SUREST), np.float32)

    def clipped(self, low: Floats, high: Floats) -> Floats:
        """Return the value in each bin that is nearest to the side information."""
        return np.asarray(self.centre.clip(low, high))

    def mean(self, low: Floats, high: Floats) -> Floats:
        """Return the mean within each bin, which has the least squared error."""
        peak = self.clipped(low, high)
        below, above = self.alpha * (peak - low), self.alpha * (high - peak)
        mass = np.maximum(-np.expm1(-below) - np.expm1(-above), _NARROWEST)
        moment = (1 + below) * np.exp(-below) - (1 + above) * np.exp(-above)
        return np.asarray((peak + moment / (mass * self.alpha)).clip(low, high), np.float32)

    def log_mass(self, low: Floats, high: Floats) -> Floats:
        """Of twice the mass. Measured from the bin's peak, so that far bins do not underflow."""
        peak = self.clipped(low, high)
        mass = -np.expm1(self.alpha * (low - peak)) - np.expm1(self.alpha * (peak - high))
        far = self.alpha * np.abs(peak - self.centre)
        return np.asarray(np.log(np.maximum(mass, _NARROWEST)) - far)


def entropy_bits(ratios: Floats) -> float:
    """Return the expected length of bits with these log-likelihood ratios."""
    size = np.abs(ratios)
    odds = np.exp(-size)
    return float((np.log1p(odds) + size * odds / (1 + odds)).sum() / np.log(2))


def ideal_bits(ratios: Floats, bits: np.ndarray) -> float:
    """Return the length of these very bits: the Slepian-Wolf bound under the model."""
    return float(np.logaddexp(0, np.where(bits, ratios, -ratios)).sum() / np.log(2))


WEIGHTS = np.array([1.2, 1.0, 3.4, 0.36, 0.18, 1.0], np.float32)
"""Of the `clues` in the variance, at first. research/training/classic_noise.py fits them."""

_PROBE = 0.1  # the step in log variance over which a slope is measured
_STEEPEST = 6.0  # the cap on a slope, so that one wild coefficient cannot move the weights far
_LEARNING_RATE = 1.0
_LONGEST_STEP = 0.4  # the most that one update changes a weight's logarithm
_MOST_DRIFT = 20.0  # the factor by which a weight may differ from its trained value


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
    detail = around(detail.mean(0).reshape(rows, columns)).ravel()
    quantisation = 2 ** ((key_qp - 4) / 3) / 12
    return [
        squares,
        shares * by_block,
        shares * around(by_block.reshape(rows, columns)).ravel(),
        by_band,
        np.sqrt(shares) * quantisation * detail / (detail + quantisation),
        np.full((1, 1), np.sqrt(quantisation), np.float32),
    ]


class Variances:
    """One plane's model for one side information."""

    def __init__(self, weights: Floats, terms: list[Floats]) -> None:
        self._terms = np.array(np.broadcast_arrays(*terms), np.float32) * weights[:, None, None]
        self._total = self._terms.sum(0)
        self.alphas: Floats = np.sqrt(2 / self._total) / GAINS[:, None]

    def evidence(self, band: Band, model: Laplacian, low: Floats, high: Floats) -> Floats:
        """Return the slope of the bins' log-likelihood in each log weight, and its curvature."""
        wider = Laplacian(model.centre, model.alpha * np.float32(np.exp(-_PROBE / 2)))
        slopes = (wider.log_mass(low, high) - model.log_mass(low, high)) / _PROBE
        slopes = slopes.clip(max=_STEEPEST)
        shares = (
            self._terms[:, band.position, band.blocks] / self._total[band.position, band.blocks]
        )
        return np.stack([shares @ slopes, shares @ slopes**2])


class NoiseModel:
    """Holds a stream's weights for each plane, and moves them towards what its frames show."""

    def __init__(self, key_qp: int) -> None:
        self._key_qp = key_qp
        self._weights = np.tile(WEIGHTS, (3, 1))

    def variances(self, side: Interpolation) -> list[Variances]:
        planes = zip(self._weights, side.guess, side.earlier, side.later, strict=False)
        return [
            Variances(weights, clues(guess, earlier, later, self._key_qp))
            for weights, guess, earlier, later in planes
        ]

    def learn(self, evidence: Floats) -> None:
        """Take a frame's (planes, 2, weights) sums of `Variances.evidence`."""
        step = _LEARNING_RATE * evidence[:, 0] / (evidence[:, 1] + 1)
        moved = self._weights * np.exp(step.clip(-_LONGEST_STEP, _LONGEST_STEP))
        self._weights = moved.clip(WEIGHTS / _MOST_DRIFT, WEIGHTS * _MOST_DRIFT).astype(np.float32)


def around(values: Floats) -> Floats:
    """Average over 3x3 blocks."""
    wide = np.pad(values, 1, "edge")
    rows = wide[:-2] + wide[1:-1] + wide[2:]
    return np.asarray((rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]) / 9)
