"""Builds a frame layer by layer, each from the one below. Links and recordings share it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.model import Mixture
from wzcam.codec.transform import ROUNDING
from wzcam.media import stills
from wzcam.media.stills import files
from wzcam.media.video.convert import to_bytes
from wzcam.modes.layers import evidence, filters
from wzcam.modes.layers.grid import Grid, grid_of, padded
from wzcam.modes.layers.model import ENHANCED, Model, shipped_model
from wzcam.modes.layers.parity import CODED, LOST, SKIPPED, Verified
from wzcam.modes.layers.settings import Layers, Part
from wzcam.transport.protocol.types import Planes, StreamInfo

Verify: TypeAlias = Callable[[Part, Grid, Mixture], Verified]

_SMOOTHING = 0.22  # in steps
_SMOOTHED_SHARE = 0.85
_UNCHANGED = 0.7  # about the most, in steps, that a skipped block's first coefficients move


@dataclass
class Rungs:
    """One frame."""

    base: bytes = b""  # none between two key frames
    origin: int = ENHANCED  # of `small`
    small: Planes = ()  # at the base's size
    shown: Planes = ()  # at full size
    parts: dict[Part, Verified] = field(default_factory=dict)

    @property
    def lost_share(self) -> float:
        shares = (float((part.states == LOST).mean()) for part in self.parts.values())
        return max(shares, default=0.0)


class Ladder:
    def __init__(
        self, info: StreamInfo, sent: Layers, taken: Layers, model: Model | None = None
    ) -> None:
        self._qp, self._taken, self._model = info.qp, taken, model
        self._full = grid_of(info.width, info.height, info.colour)
        self._small = grid_of(info.width, info.height, info.colour, Layers.SPATIAL in sent)

    def grid(self, part: Part) -> Grid:
        return self._full if Layers.SPATIAL in part.needs else self._small

    def key(self, base: bytes, verify: Verify) -> Rungs:
        """Raises `BadStill`."""
        codec, small = files.decode_file(base, self._small.shapes)
        frame = Rungs(base, stills.NAMES.index(codec), small)
        if Layers.QUALITY in self._taken:
            guesses = evidence.from_coarser(small, self._qp)
            frame.small = self._climb(frame, Part.QUALITY, guesses, verify)
            frame.origin = ENHANCED
        if Layers.SPATIAL in self._taken:
            guesses = evidence.from_smaller(frame.small, self._full, self._qp)
            frame.shown = self._climb(frame, Part.SPATIAL, guesses, verify)
        frame.shown = frame.shown or self._enlarged(frame.small)
        return frame

    def between(self, earlier: Rungs, later: Rungs | None, verify: Verify) -> Rungs:
        frame, later = Rungs(origin=earlier.origin), later or earlier
        guesses = evidence.from_neighbours(earlier.small, later.small)
        frame.small = self._climb(frame, Part.TEMPORAL, guesses, verify, earlier.small)
        if Layers.SPATIAL in self._taken:
            guesses = evidence.from_both(frame.small, earlier.shown, later.shown)
            frame.shown = self._climb(frame, Part.SPATIAL_BETWEEN, guesses, verify, earlier.shown)
        frame.shown = frame.shown or self._enlarged(frame.small)
        return frame

    def _enlarged(self, small: Planes) -> Planes:
        if self._small.shapes == self._full.shapes:
            return small
        pairs = zip(small, self._full.shapes, strict=True)
        return tuple(to_bytes(filters.doubled(plane, shape)) for plane, shape in pairs)

    def _climb(
        self,
        frame: Rungs,
        part: Part,
        guesses: list[evidence.Guesses],
        verify: Verify,
        earlier: Planes = (),
    ) -> Planes:
        grid = self.grid(part)
        known = evidence.weigh(grid, guesses, part.qp(self._qp))
        mixture = (self._model or shipped_model()).predict(part, frame.origin, known)
        verified = frame.parts[part] = verify(part, grid, mixture)
        spare = grid.columns - grid.count
        indices = np.ascontiguousarray(np.pad(verified.indices.T, ((0, 0), (0, spare))))
        states = np.pad(verified.states, (0, spare))
        within_bin, expected, *_ = mixture.posterior(indices)
        estimate = np.where(states == CODED, within_bin, expected)
        if earlier:
            held = grid.coefficients(earlier) / known.steps
            estimate = np.where(states == SKIPPED, _near(held, expected), estimate)
        smooth = self._smoothed(grid, estimate * known.steps, float(known.steps[0, 0]))
        rounding = ROUNDING[:, None]
        low = indices - np.where(indices > 0, rounding, 1 - rounding)
        high = indices + np.where(indices < 0, rounding, 1 - rounding)
        change = (states == CODED) * (np.clip(smooth / known.steps, low, high) - estimate)
        return grid.picture((estimate + _SMOOTHED_SHARE * change) * known.steps)

    @staticmethod
    def _smoothed(grid: Grid, coefficients: Floats, step: float) -> Floats:
        planes = (padded(plane, 8).astype(np.float32) for plane in grid.picture(coefficients))
        return grid.coefficients([filters.off_grid(p, [_SMOOTHING * step])[0][0] for p in planes])


def _near(held: Floats, expected: Floats) -> Floats:
    """Trust the interpolation only as far as it agrees that the block has not changed."""
    distance = ((expected[:5] - held[:5]) ** 2).sum(0) / _UNCHANGED**2
    return np.asarray(held + (expected - held) / (1 + distance**2), np.float32)
