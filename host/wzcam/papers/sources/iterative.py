"""Iterative multi-view side information (IMSI): a second guess, made from the decoded frame.

After section 5.4 of Ouaret, "Selected Topics on Distributed Video Coding". The first guess sets the
rate, and the second only places each coefficient better within its bin.
"""

import numpy as np

from wzcam.codec.interpolation import vector_fields
from wzcam.codec.interpolation.frames import Interpolation, mismatch
from wzcam.codec.interpolation.refinement import refine
from wzcam.papers.sources import guesses
from wzcam.papers.sources.disparity import DISPARITY
from wzcam.papers.sources.following import BLOCK, follow
from wzcam.papers.sources.guesses import blended, error_of, from_one, unmoved
from wzcam.papers.sources.motion import multiview_motion
from wzcam.papers.sources.surroundings import NOW, Predictor, Source, Surroundings
from wzcam.transport.protocol.types import Planes

MUCH_MOTION = 1.7  # the thesis's threshold on the key frames' mean absolute difference
_SHARPNESS = 1.5


def _prepare(first: Surroundings) -> Predictor:
    if first.has_key_frames:
        return _by_motion
    return DISPARITY.prepare(first) if len(first.sides) == 2 else guesses.neighbours


def _by_motion(around: Surroundings) -> Interpolation:
    before, after = around.key_frames()
    change = np.abs(before[0].astype(np.float32) - after[0]).mean()
    moves = change > MUCH_MOTION and around.sides
    return multiview_motion(around) if moves else guesses.temporal(around)


def _improve(around: Surroundings, first: Interpolation, decoded: Planes) -> Interpolation:
    """Match the decoded picture in both key frames and in each side camera."""
    beside = [around.pictures[side, NOW] for side in around.sides]
    pictures = [follow(decoded, each, across_views=True).fetched(each) for each in beside]
    target = unmoved(decoded)
    if around.has_key_frames:
        pictures.append(refine(first, *around.key_frames(), target).guess)
    costs = np.stack([mismatch(target[0], picture[0], BLOCK) for picture in pictures], -1)
    guess = blended(pictures, list(np.moveaxis(vector_fields.trust(costs, _SHARPNESS), -1, 0)))
    return from_one(guess, error_of(guess, decoded))


ITERATIVE = Source("IMSI", _prepare, _improve)
