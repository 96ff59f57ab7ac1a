"""One side information from a frame's axes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation.frames import Interpolation, mismatch
from wzcam.papers.classic.noise import around
from wzcam.papers.schedules.axes import Axis
from wzcam.papers.sources.guesses import blended

_BLOCK = 4
# Chosen on the synthetic rig.
_FLOOR = 2.0  # added to each distance, so that no guess is trusted without limit
_SHARPNESS = 2.5  # the power of the distance by which a guess's weight falls
_ONE_SIDED_DOUBT = 2.5
_DISAGREEMENT = 0.35  # the share of the gap between two guesses that counts as error

_FIT_FLOOR = 0.5


@dataclass(frozen=True)
class Fused:
    """A `Predictor`. Once the frame is partly decoded, its axes are weighed by how they fit."""

    first: Interpolation
    axes: Sequence[Axis]

    def predict(self) -> Interpolation:
        return self.first

    def refined(self, first: Interpolation, partial: tuple[Floats, ...]) -> Interpolation:
        sides = [axis.refined(partial) for axis in self.axes]
        if len(sides) < 2:
            return sides[0] if sides else first
        doubts = [(_distance(partial, side.guess) + _FIT_FLOOR) ** _SHARPNESS for side in sides]
        return _blended(sides[0], sides[1], doubts)


def weighted(time: Axis, view: Axis) -> Interpolation:
    """Trust each axis, block by block, as far as its two references agree."""

    def doubt(axis: Axis) -> Floats:
        scale = 1.0 if axis.is_between else _ONE_SIDED_DOUBT
        distance = _distance(axis.side.earlier, axis.side.later)
        return np.asarray((scale * distance + _FLOOR) ** _SHARPNESS, np.float32)

    return _blended(time.side, view.side, [doubt(time), doubt(view)])


def _blended(time: Interpolation, view: Interpolation, doubts: Sequence[Floats]) -> Interpolation:
    weights = [np.reciprocal(doubt) for doubt in doubts]
    earlier = blended([time.earlier, view.earlier], weights)
    later = blended([time.later, view.later], weights)
    # The noise model reads the gap between these two, and should also see where the axes disagree.
    later = tuple(
        plane + np.float32(_DISAGREEMENT) * (a - b)
        for plane, a, b in zip(later, time.guess, view.guess, strict=True)
    )
    guess = blended([time.guess, view.guess], weights)
    return Interpolation(earlier, later, guess, time.vectors, mismatch(earlier[0], later[0]))


def _distance(first: tuple[Floats, ...], second: tuple[Floats, ...]) -> Floats:
    return around(mismatch(first[0], second[0], _BLOCK))
