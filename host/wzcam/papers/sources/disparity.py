"""Disparity-compensated view prediction (DCVP): interpolation between two cameras' frames.

After section 5.3.1 of Ouaret, "Selected Topics on Distributed Video Coding". Disparity is longer
than motion and nearly horizontal, so the search is wide and flat.
"""

from dataclasses import replace

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation import vector_fields
from wzcam.codec.interpolation.block_matching import Blocks, Matcher, Reference, search
from wzcam.codec.interpolation.frames import MACROBLOCK, Interpolation, mismatch, move_planes
from wzcam.papers.sources.following import disparities
from wzcam.papers.sources.guesses import best_position
from wzcam.papers.sources.surroundings import Predictor, Source, Surroundings
from wzcam.transport.protocol.types import Planes

_WIDE = Blocks(MACROBLOCK, 24)  # blocks for the first, full search
_SMALL = Blocks(8, 16)  # blocks for refining its vectors
_FINE = Blocks(4, 8)  # blocks for the last half-sample step
_SWEPT = Blocks(8, 32)  # blocks for the sweep through disparities
_OVERLAPPED = Blocks(4, 16)  # blocks that are moved, with wider windows to hide their edges
_STIFFNESS = 0.05  # the penalty for a vector that differs from its neighbours'
_SHARPNESS = 1.5  # the power of the cost by which a candidate's weight falls


def between_views(left: Planes, right: Planes, position: float = 0.5) -> Interpolation:
    """Predict the view at `position` in (0, 1) between two, whose luma is whole macroblocks.

    `earlier` is the left view moved there, and `later` the right one.
    """
    starts, ends = ([Reference(plane) for plane in planes] for planes in (left, right))
    rough = search(starts[0], ends[0], _WIDE, *disparities(starts[0].width), length_price=0.005)
    matcher = Matcher(starts[0], ends[0], _SMALL, position)
    field = _swept(replace(matcher, blocks=_SWEPT), rough)
    field = vector_fields.descend(matcher, field, (1, 0.5), _STIFFNESS)
    vectors = vector_fields.weighted_median(matcher, field)
    matcher = replace(matcher, blocks=_FINE)
    field = vector_fields.descend(matcher, vector_fields.halved(vectors), (0.5,), _STIFFNESS)

    candidates = vector_fields.neighbours(field)
    weights = vector_fields.trust(matcher.costs(candidates), _SHARPNESS)
    earlier = move_planes(starts, _OVERLAPPED, -position * candidates, weights)
    later = move_planes(ends, _OVERLAPPED, (1 - position) * candidates, weights)
    guess = tuple(a + np.float32(position) * (b - a) for a, b in zip(earlier, later, strict=True))
    return Interpolation(earlier, later, guess, vectors, mismatch(earlier[0], later[0]))


def _swept(matcher: Matcher, rough: Floats) -> Floats:
    """Try for each block all the disparities that are common in the `rough` field."""
    down = np.median(rough[..., 0])
    low, high = np.percentile(rough[..., 1], (3, 97))
    shifts = np.array([(down, x) for x in np.arange(low - 2, high + 3)], np.float32)
    grid = matcher.blocks.grid(matcher.first)
    candidates = np.broadcast_to(shifts, (*grid, *shifts.shape))
    return vector_fields.cheapest(candidates, matcher.costs(candidates))


def _prepare(first: Surroundings) -> Predictor:
    position = best_position(first, between_views)
    return lambda around: between_views(*around.both_sides(), position)


DISPARITY = Source("DCVP", _prepare)
