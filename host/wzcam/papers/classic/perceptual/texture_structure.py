"""Texture structure consistency (TSC): where the two references' edges differ, they ghost."""

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.papers.classic.perceptual.macroblocks import Mask, by_macroblock, edge_strength

_FLAT = 1e-3  # makes two macroblocks with no variance agree, and not divide by zero
_ROUNDING = 1e-4  # keeps a frame of perfect matches from having outliers


def inconsistent_structure(earlier: Floats, later: Floats, strength: Floats) -> Mask:
    """Return the structured macroblocks whose edges correlate a deviation below the mean.

    `earlier` and `later` are the compensated references, and `strength` is the side information's
    edge strength.
    """
    first, second = (by_macroblock(edge_strength(each)) for each in (earlier, later))
    covariance = ((first - first.mean(2, keepdims=True)) * second).mean(2)
    correlation = (covariance + _FLAT) / (first.std(2) * second.std(2) + _FLAT)
    structured = by_macroblock(strength).mean(2) >= strength.mean() / 2
    threshold = correlation.mean() - correlation.std() - _ROUNDING
    return np.asarray(structured & (correlation < threshold))
