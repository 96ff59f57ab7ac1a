"""Predicts a frame from two decoded ones: between them, or beyond them if a key frame is lost."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation import vector_fields
from wzcam.codec.interpolation.block_matching import Blocks, Matcher, Reference
from wzcam.codec.interpolation.frames import Interpolation, interpolate, mismatch, move_planes
from wzcam.codec.interpolation.refinement import refine
from wzcam.transport.protocol.types import Planes

FURTHEST = 3.0  # position to which motion is carried on

_MATCHED = Blocks(8, 16)  # blocks that candidate vectors are judged on
_OVERLAPPED = Blocks(8, 24)  # blocks that are moved, with wider windows to hide their edges
_SHARPNESS = 1.5


class Predictor(Protocol):
    """Where a frame's side information comes from."""

    def predict(self) -> Interpolation: ...

    def refined(self, first: Interpolation, partial: tuple[Floats, ...]) -> Interpolation:
        """Improve on `first`, which `predict` gave, now that the frame is partly decoded."""


@dataclass(frozen=True)
class References:
    before: Planes  # padded, as is `after`
    after: Planes
    position: float  # the frame's place in time: 0 at `before`, and 1 at `after`

    @property
    def are_behind(self) -> bool:
        return self.position > 1

    def predict(self) -> Interpolation:
        if not self.are_behind:
            return interpolate(self.before, self.after, self.position)
        starts, ends = ([Reference(p) for p in planes] for planes in (self.before, self.after))
        vectors = interpolate(self.before, self.after, 0.99).vectors
        candidates = vector_fields.neighbours(vectors)
        costs = Matcher(starts[0], ends[0], _MATCHED, 1.0).costs(candidates)
        weights = vector_fields.trust(costs, _SHARPNESS)
        earlier = move_planes(starts, _OVERLAPPED, -self.position * candidates, weights)
        later = move_planes(ends, _OVERLAPPED, (1 - self.position) * candidates, weights)
        return Interpolation(earlier, later, later, vectors, mismatch(earlier[0], later[0]))

    def refined(self, first: Interpolation, partial: tuple[Floats, ...]) -> Interpolation:
        return refine(first, self.before, self.after, partial, min(self.position, 1))


def rounded(planes: tuple[Floats, ...]) -> Planes:
    return tuple((plane + 0.5).clip(0, 255).astype(np.uint8) for plane in planes)
