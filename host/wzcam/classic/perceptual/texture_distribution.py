"""Texture distribution similarity (TDS): the map that camera and host each draw, and compare."""

import numpy as np

from wzcam.classic.perceptual.macroblocks import Luma, Mask, by_macroblock, edge_strength


def texture_map(luma: Luma) -> Mask:
    """Return the macroblocks that hold a greater share of edge samples than the frame does."""
    strength = edge_strength(luma)
    shares = by_macroblock(strength > strength.mean()).mean(2)
    return np.asarray(shares > shares.mean())
