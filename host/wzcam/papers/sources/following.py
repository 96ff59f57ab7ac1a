"""Finds the blocks of a picture in one other, of another time or another camera."""

from dataclasses import dataclass

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation import vector_fields
from wzcam.codec.interpolation.block_matching import Blocks, Matcher, Reference, search
from wzcam.codec.interpolation.frames import move_planes
from wzcam.papers.sources.guesses import Moved
from wzcam.transport.protocol.types import Planes

BLOCK = 4
_COARSE = Blocks(8, 16)  # blocks for the full search
_FINE = Blocks(BLOCK, 8)  # blocks for refinement and compensation
_MOTION = range(-24, 25, 2)  # shifts in samples that are searched between moments
_DOWN = range(-8, 9, 2)  # vertical shifts in samples that are searched between views
_STIFFNESS = 0.05  # the penalty for a vector that differs from its neighbours'
_SHARPNESS = 2.0  # the power of the cost by which a candidate's weight falls


def disparities(width: int) -> tuple[range, range]:
    """Return the shifts down and across to try between cameras: wide and flat."""
    reach = max(32, width // 8 * 2)
    return _DOWN, range(-reach, reach + 1, 2)


@dataclass(frozen=True)
class Match:
    field: Floats
    costs: Floats  # each block's mean absolute difference
    matcher: Matcher

    def fetched(self, reference: Planes) -> Moved:
        """Return the reference, moved onto the target."""
        candidates = vector_fields.neighbours(self.field)
        weights = vector_fields.trust(self.matcher.costs(candidates), _SHARPNESS)
        return move_planes([Reference(plane) for plane in reference], _FINE, candidates, weights)


def follow(target: Planes, reference: Planes, *, across_views: bool) -> Match:
    start, end = Reference(target[0]), Reference(reference[0])
    down, across = disparities(start.width) if across_views else (_MOTION, _MOTION)
    matcher = Matcher(start, end, _COARSE)
    field = search(start, end, _COARSE, down, across, length_price=0.01)
    field = vector_fields.descend(matcher, field, (1, 0.5), _STIFFNESS)
    field = vector_fields.halved(vector_fields.weighted_median(matcher, field))
    matcher = Matcher(start, end, _FINE)
    field = vector_fields.descend(matcher, field, (0.5, 0.25), _STIFFNESS)
    return Match(field, matcher.costs(field), matcher)


def moved(planes: Planes, field: Floats) -> Moved:
    """Return what a field of the size that `follow` gives fetches from a picture."""
    weights = np.ones((*field.shape[:2], 1), np.float32)
    return move_planes([Reference(plane) for plane in planes], _FINE, field[:, :, None], weights)
