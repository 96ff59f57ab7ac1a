"""A Laplacian distribution for each coefficient of a band, and what it says of bins."""

from dataclasses import dataclass

import numpy as np

from wzcam.codec.arrays import Floats

SUREST = 16.0  # nats; real errors have heavier tails than the model
_NARROWEST = 1e-30


@dataclass(frozen=True)
class Laplacian:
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
