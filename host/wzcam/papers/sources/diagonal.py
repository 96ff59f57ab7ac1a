"""Interpolation across cameras and time at once.

After section 5.1 of Maugey and Pesquet-Popescu, "Side information estimation and new symmetric
schemes for multi-view distributed video coding". Where key frames alternate like a chessboard's
squares, the nearest ones on a diagonal are one camera and two frames away.
"""

from functools import partial

from wzcam.codec.interpolation.frames import Interpolation, interpolate
from wzcam.papers.sources.surroundings import LEFT, RIGHT, Source, Surroundings, Unavailable

REACH = 2  # frames


def _along(start: int, around: Surroundings) -> Interpolation:
    ends = (start, -REACH), (-start, REACH)
    around.both_sides()
    if any(end not in around.pictures for end in ends):
        raise Unavailable(f"needs {REACH} frames before and {REACH} after")
    return interpolate(around.pictures[ends[0]], around.pictures[ends[1]])


FROM_LEFT = Source("diagonal, from left", lambda _: partial(_along, LEFT))
FROM_RIGHT = Source("diagonal, from right", lambda _: partial(_along, RIGHT))
