"""Valid motion projection (VMP): a vector that leaves the picture brings back made-up samples."""

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.papers.classic.perceptual.macroblocks import Luma, Mask, by_macroblock

INVALID_SHARE = 0.1  # of a macroblock's samples


def invalid_projection(vectors: Floats, before: Luma, after: Luma, position: float) -> Mask:
    """Return the macroblocks with many samples that come from outside, and match badly."""
    size = len(before) // len(vectors)
    motion = np.moveaxis(vectors, 2, 0).repeat(size, 1).repeat(size, 2)
    early, early_outside = _project(before, -position * motion)
    late, late_outside = _project(after, (1 - position) * motion)
    error = np.abs(early - late)
    invalid = (early_outside | late_outside) & (error > error.mean() + error.std())
    return np.asarray(by_macroblock(invalid).mean(2) >= INVALID_SHARE)


def _project(reference: Luma, shifts: Floats) -> tuple[Floats, Mask]:
    """Return the nearest sample at each (y, x) shift, and whether the shift left the picture."""
    wanted = np.indices(reference.shape, np.int32) + np.rint(shifts).astype(np.int32)
    inside = wanted.clip(0, np.array(reference.shape, np.int32)[:, None, None] - 1)
    return reference[inside[0], inside[1]].astype(np.float32), np.asarray((inside != wanted).any(0))
