"""The host's picture of one Wyner-Ziv frame, which gets better as its bands become known."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation.frames import Interpolation
from wzcam.papers.classic.codewords import Band, Groups
from wzcam.papers.classic.noise import WEIGHTS, Laplacian, NoiseModel
from wzcam.papers.classic.opening import WynerZivHeader
from wzcam.papers.classic.perceptual import regions
from wzcam.papers.classic.quantiser import Symbols
from wzcam.papers.classic.references import Predictor, References, rounded
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.classic.transform import to_bands, to_plane
from wzcam.transport.protocol.types import Planes

GROUPS = 4
_MOST_ROUNDS = 100  # exact arithmetic always settles; this bounds what rounding might do


def group(cost: Floats, wanted: NDArray[np.bool_]) -> NDArray[np.int8]:
    """Return each macroblock's group, from 0 for the least `cost`, and -1 where not `wanted`.

    A codeword then holds blocks that are alike. Groups start equal in size. Each macroblock moves
    to the group whose mean cost is nearest, until none moves. A group may come out empty.
    """
    groups = np.full(cost.shape, -1, np.int8)
    levels = cost[wanted].astype(np.float64)
    if not levels.size:
        return groups
    labels = np.argsort(np.argsort(levels, kind="stable")) * GROUPS // levels.size
    for _ in range(_MOST_ROUNDS):
        sizes = np.bincount(labels, minlength=GROUPS)
        sums = np.bincount(labels, levels, GROUPS)
        means = np.divide(sums, sizes, out=np.full(GROUPS, np.inf), where=sizes > 0)
        nearest = np.abs(levels[:, None] - means).argmin(1)
        if np.array_equal(nearest, labels):
            break
        labels = nearest
    groups[wanted] = labels
    return groups


REFINED_BEFORE = (1, 3)
"""With refinement, the bands from each of these on have side information made anew."""


class Estimate:
    def __init__(self, references: Predictor, settings: ClassicSettings, noise: NoiseModel) -> None:
        self._references = references
        self._settings = settings
        self._noise = noise
        self._evidence = np.zeros((3, 2, len(WEIGHTS)), np.float32)
        self._first = references.predict()
        self._known: list[tuple[Band, Floats, Floats]] = []
        self._use(self._first)

    def groups(self, header: WynerZivHeader) -> Groups:
        """Choose which macroblocks to ask for, and which of them go together."""
        side, references = self._first, self._references
        wanted = np.ones(side.cost.shape, np.bool_)
        texture = header.texture
        if texture is not None and isinstance(references, References) and not references.are_behind:
            wanted = regions(
                side, references.before, references.after, texture, references.position
            )
        return group(side.cost, wanted) if self._settings.grouping else wanted.astype(np.int8) - 1

    def stages(self, bands: Sequence[Band]) -> list[list[int]]:
        """Return the places in `bands` that can be decoded side by side, in turn."""
        cuts = REFINED_BEFORE if self._settings.refine else ()
        stage_of = np.searchsorted(cuts, [band.position for band in bands], "right")
        return [np.flatnonzero(stage_of == stage).tolist() for stage in np.unique(stage_of)]

    def model(self, band: Band) -> Laplacian:
        at = band.position, band.blocks
        return Laplacian(self._centres[band.plane][at], self._variances[band.plane].alphas[at])

    def absorb(self, bands: Sequence[Band], symbols: Sequence[Symbols]) -> None:
        """Take one stage."""
        for band, values in zip(bands, symbols, strict=True):
            bins = band.edges[values], band.edges[1:][values]
            self._known.append((band, *bins))
            variances = self._variances[band.plane]
            self._evidence[band.plane] += variances.evidence(band, self.model(band), *bins)
        if self._settings.refine:
            self._use(self._references.refined(self._first, self._planes()))

    def finish(self) -> Planes:
        """Return the picture, and let the noise model learn from it."""
        self._noise.learn(self._evidence)
        return rounded(self._planes())

    def _use(self, side: Interpolation) -> None:
        self._centres = [to_bands(plane) for plane in side.guess]
        self._variances = self._noise.variances(side)

    def _planes(self) -> tuple[Floats, ...]:
        coefficients = [centres.copy() for centres in self._centres]
        for band, low, high in self._known:
            model = self.model(band)
            method = model.mean if self._settings.reconstruction == "mmse" else model.clipped
            coefficients[band.plane][band.position, band.blocks] = method(low, high)
        return tuple(
            to_plane(bands, plane.shape)
            for bands, plane in zip(coefficients, self._first.guess, strict=True)
        )


def rebuilt(
    references: Predictor,
    settings: ClassicSettings,
    noise: NoiseModel,
    bands: Sequence[Band],
    symbols: Sequence[Symbols],
) -> Planes:
    """Return the picture of a frame whose symbols are all known."""
    estimate = Estimate(references, settings, noise)
    for stage in estimate.stages(bands):
        estimate.absorb([bands[place] for place in stage], [symbols[place] for place in stage])
    return estimate.finish()
