"""Motion consistency (MC): where vectors disagree with their neighbours, texture is torn."""

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.papers.classic.perceptual.macroblocks import SIZE, Mask, by_macroblock, neighbours

LEAST_STRENGTH = 50  # of a macroblock's edges, on average; with less, its vectors mean little
_RING = [(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x]


def irregular_motion(vectors: Floats, strength: Floats) -> Mask:
    """Return the textured macroblocks whose roughest vector is a deviation above the mean.

    `strength` is the side information's edge strength.
    """
    distances = np.linalg.norm(neighbours(vectors, _RING) - vectors, axis=-1)
    vectors_a_side = SIZE * len(vectors) // len(strength)
    roughness = by_macroblock(np.nanmean(distances, axis=0), vectors_a_side).max(2)
    textured = by_macroblock(strength).mean(2) > LEAST_STRENGTH
    return np.asarray(textured & (roughness > roughness.mean() + roughness.std()))
