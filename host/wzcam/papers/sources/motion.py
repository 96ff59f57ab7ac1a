"""Multi-view motion estimation (MVME): another camera shows the motion that this one's key frames
can only be interpolated for.

After section 5.3.5 of Ouaret, "Selected Topics on Distributed Video Coding". A side camera and a
key frame make a square with the frame, and there are two ways round it: the inner path moves the
key frame by the side camera's motion, and the outer one moves the side camera's picture by the key
frame's disparity. Four squares give the eight paths, which are weighted by how well they match.
"""

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation import vector_fields
from wzcam.codec.interpolation.frames import Interpolation, mismatch
from wzcam.papers.sources.following import BLOCK, follow, moved
from wzcam.papers.sources.guesses import Moved, blended, from_pair
from wzcam.papers.sources.surroundings import (
    AFTER,
    BEFORE,
    NOW,
    OWN,
    Source,
    Surroundings,
    Unavailable,
)

_SHARPNESS = 1.5
_ROUNDS = 2


def multiview_motion(around: Surroundings) -> Interpolation:
    for camera in (OWN, *around.sides):
        around.key_frames(camera)
    if not around.sides:
        raise Unavailable("needs another camera")
    paths = [
        path
        for time in (BEFORE, AFTER)
        for side in around.sides
        for path in _paths(around, side, time)
    ]
    pictures = [picture for picture, _ in paths]
    costs = np.stack([cost for _, cost in paths], -1)
    weights = list(np.moveaxis(vector_fields.trust(costs, _SHARPNESS), -1, 0))
    earlier, later = (
        blended(pictures[half], weights[half])
        for half in (slice(len(paths) // 2), slice(len(paths) // 2, None))
    )
    return from_pair(earlier, later, blended(pictures, weights))


def _paths(around: Surroundings, side: int, time: int) -> list[tuple[Moved, Floats]]:
    """Return one square's inner and outer path, each with its blocks' costs."""
    key, beside = around.pictures[OWN, time], around.pictures[side, NOW]
    disparity = follow(key, around.pictures[side, time], across_views=True)
    motion = follow(beside, around.pictures[side, time], across_views=False)
    # Each field is known at the far end of the other, so they are looked up in turn.
    in_time = np.zeros_like(motion.field)
    for _ in range(_ROUNDS):
        in_space = _looked_up(disparity.field, in_time)
        in_time = _looked_up(motion.field, in_space)
    inner, outer = moved(key, in_time), moved(beside, in_space)
    disagreement = mismatch(inner[0], outer[0], BLOCK)
    return [
        (inner, disagreement + _looked_up(motion.costs, in_space)),
        (outer, disagreement + _looked_up(disparity.costs, in_time)),
    ]


def _looked_up(values: Floats, field: Floats) -> Floats:
    """Return the value at the block that each vector points to."""
    grid = np.array(field.shape[:2])
    ends = np.moveaxis(np.indices(field.shape[:2]), 0, -1) + np.rint(field / BLOCK)
    blocks = ends.clip(0, grid - 1).astype(np.intp)
    return np.asarray(values[blocks[..., 0], blocks[..., 1]])


MOTION = Source("MVME", lambda _: multiview_motion)
