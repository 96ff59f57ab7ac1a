"""Side information along each axis, and the one that is made of both.

An axis is a camera's own frames, or its neighbours' at the same time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation.frames import Interpolation, mismatch
from wzcam.papers.classic.noise import around
from wzcam.papers.classic.references import FURTHEST, References, rounded
from wzcam.papers.sources.disparity import between_views
from wzcam.papers.sources.guesses import blended, from_one, from_pair, unmoved
from wzcam.transport.protocol.types import Planes

_ASTRAY = 2  # samples by which a lone picture is taken to be out of place


@dataclass(frozen=True)
class Neighbour:
    step: int  # frames or cameras from the frame to predict; negative for earlier, or to the left
    picture: Planes  # padded


@dataclass(frozen=True)
class Axis:
    """One neighbour on each side, in order. Or up to two on one side, with the nearest last."""

    neighbours: list[Neighbour]

    @property
    def is_between(self) -> bool:
        return self.neighbours[0].step * self.neighbours[-1].step < 0

    @cached_property
    def references(self) -> References:
        first, last = self.neighbours[0], self.neighbours[-1]
        position = first.step / (first.step - last.step) if first is not last else 1.0
        return References(first.picture, last.picture, min(position, FURTHEST))

    @cached_property
    def side(self) -> Interpolation:
        return self._predict()

    def refined(self, partial: tuple[Floats, ...]) -> Interpolation:
        return self.references.refined(self.side, partial)

    def _predict(self) -> Interpolation:
        if len(self.neighbours) == 1:
            return alone(self.neighbours[0].picture)
        return self.references.predict()


@dataclass(frozen=True)
class ViewAxis(Axis):
    guide: Interpolation | None = None  # the same frame, as the time axis predicts it

    def refined(self, partial: tuple[Floats, ...]) -> Interpolation:
        if self.is_between:
            return _exposed(super().refined(partial), partial)
        return self._matched(partial)

    def _predict(self) -> Interpolation:
        if not self.is_between:
            return self._matched(self.guide.guess) if self.guide else super()._predict()
        references = self.references
        side = between_views(references.before, references.after, references.position)
        return _exposed(side, self.guide.guess) if self.guide else side

    def _matched(self, target: tuple[Floats, ...]) -> Interpolation:
        """One view alone shows no disparity, so it is moved to fit what is known of the frame."""
        side = between_views(rounded(target), self.references.after, 0.0)
        moved = _scaled(side.later, target)
        return from_pair(target, moved, moved)


def alone(picture: Planes) -> Interpolation:
    """Predict by one picture, as it is."""
    guess = unmoved(picture)
    return from_one(guess, tuple(plane - np.roll(plane, _ASTRAY, (0, 1)) for plane in guess))


def _exposed(side: Interpolation, like: tuple[Floats, ...]) -> Interpolation:
    earlier, later, guess = (_scaled(each, like) for each in (side.earlier, side.later, side.guess))
    return replace(side, earlier=earlier, later=later, guess=guess)


def _scaled(planes: tuple[Floats, ...], like: tuple[Floats, ...]) -> tuple[Floats, ...]:
    """Give another camera's luma this one's exposure. The median ignores what is mispredicted."""
    gain = np.median((like[0][::2, ::2] + 1) / (planes[0][::2, ::2] + 1))
    return (planes[0] * np.float32(gain)).clip(0, 255), *planes[1:]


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
    axes: Sequence[Axis] = ()  # with none, `first` is never refined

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
