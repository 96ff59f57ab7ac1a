"""The two rules that need nothing from the camera."""

import numpy as np

from wzcam.codec.interpolation.frames import Interpolation
from wzcam.papers.fusion.masks import Mask, nearer
from wzcam.transport.protocol.types import Planes

LONG_VECTOR, MANY_VECTORS = 10, 5  # the thesis's th1 and th2


def by_key_frames(
    temporal: Interpolation, inter_view: Interpolation, before: Planes, after: Planes
) -> Mask:
    """Rule 1: the samples where the inter-view guess is the nearer to either key frame."""
    guesses = inter_view.guess[0], temporal.guess[0]
    return nearer(before[0], *guesses) | nearer(after[0], *guesses)


def by_motion(temporal: Interpolation) -> Mask:
    """Rule 2: the 8x8 blocks that move far, if there are enough of them."""
    fast: Mask = np.linalg.norm(temporal.vectors, axis=-1) > LONG_VECTOR
    return fast if fast.sum() > MANY_VECTORS else np.zeros_like(fast)
