"""Texture distribution similarity (TDS): the map that camera and host each draw, and compare."""

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.papers.classic.perceptual.macroblocks import Luma, Mask, by_macroblock, edge_strength


def texture_map(luma: Luma) -> Mask:
    """Return the macroblocks that hold a greater share of edge samples than the frame does."""
    strength = edge_strength(_soften(luma))
    shares = by_macroblock(strength > strength.mean()).mean(2)
    return np.asarray(shares > shares.mean())


def _soften(luma: Luma) -> Floats:
    """Drop the grain that no key frame keeps, or it would pass for texture that the host lacks.

    The paper maps the quantised frame. This blur does as much, and needs no inverse transform.
    """
    padded = np.pad(luma.astype(np.float32), 1, mode="edge")
    rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return np.asarray((rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 16)
