"""Brings the other cameras' luma to the exposure of the frame's own camera."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats
from wzcam.media.video.convert import to_bytes
from wzcam.papers.sources.following import follow
from wzcam.papers.sources.surroundings import BEFORE, OWN, Surroundings

Levels = NDArray[np.uint8]
"""What each of the 256 levels becomes."""


def learn_exposures(first: Surroundings) -> dict[int, Levels]:
    """Fit a gain and an offset for each side camera. That takes a key frame of the camera's own."""
    if not first.has_key_frames:
        return {}
    own, found = first.pictures[OWN, BEFORE][:1], {}
    for side in first.sides:
        theirs = first.pictures[side, BEFORE][:1]
        # The whole pictures give a start, but they do not show quite the same things.
        match = follow(own, (_levels(theirs[0], own[0])[theirs[0]],), across_views=True)
        found[side] = _levels(match.fetched(theirs)[0], own[0])
    return found


def equalised(around: Surroundings, exposures: dict[int, Levels]) -> Surroundings:
    pictures = {
        place: (exposures[place[0]][planes[0]], *planes[1:]) if place[0] in exposures else planes
        for place, planes in around.pictures.items()
    }
    return replace(around, pictures=pictures)


def _levels(theirs: NDArray[np.uint8] | Floats, ours: NDArray[np.uint8]) -> Levels:
    gain = (ours.std() + 1) / (theirs.std() + 1)
    return to_bytes((np.arange(256.0) - theirs.mean()) * gain + ours.mean())
