"""The fusions that are measured, each made of guesses that the sources gave.

Ideal fusion looks at the source, so it is a bound, and no decoder can do it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.interpolation.frames import Interpolation
from wzcam.papers import fusion
from wzcam.papers.bench.multiview.coding import converse
from wzcam.papers.schedules import masks
from wzcam.papers.sources import diagonal, homography
from wzcam.papers.sources.catalogue import SOURCES
from wzcam.papers.sources.disparity import DISPARITY
from wzcam.papers.sources.guesses import NEIGHBOURS, TEMPORAL
from wzcam.papers.sources.surroundings import Source, Unavailable
from wzcam.transport.protocol.types import Planes


def choices(source: Planes, guesses: Sequence[Interpolation]) -> NDArray[np.intp]:
    """Return which guess is nearest to each luma sample. The earlier one wins a tie."""
    errors = np.abs(np.rint([each.guess[0] for each in guesses]) - source[0])
    return np.asarray(errors.argmin(0))


def ideal_fusion(source: Planes, guesses: Sequence[Interpolation]) -> Interpolation:
    """The noise model is told nothing of the source: it gets the pair that agrees best."""
    guess = _chosen(guesses, choices(source, guesses)).guess
    return replace(_chosen(guesses, np.argmin([each.cost for each in guesses], 0)), guess=guess)


def _chosen(guesses: Sequence[Interpolation], numbers: NDArray[np.intp]) -> Interpolation:
    fused = guesses[0]
    for number, guess in enumerate(guesses[1:], 1):
        fused = fusion.fuse(fused, guess, numbers == number)
    return fused


@dataclass(frozen=True)
class Material:
    """One frame's. Only the camera's mask and the ideal fusions may use the originals."""

    guesses: dict[str, Interpolation]  # by source, added as each is measured
    key_frames: tuple[Planes, ...]  # decoded
    original: Planes
    original_key_frames: tuple[Planes, ...]

    def first_of(self, *sources: Source) -> Interpolation:
        for source in sources:
            if source.name in self.guesses:
                return self.guesses[source.name]
        raise Unavailable("needs a source that is skipped")

    def of_all(self) -> dict[str, Interpolation]:
        """The guesses that the thesis's ideal fusion has: none that is made by decoding."""
        names = (s.name for s in SOURCES if not s.improve and s is not NEIGHBOURS)
        return {name: self.guesses[name] for name in names if name in self.guesses}


Fusion: TypeAlias = Callable[[Material], tuple[Interpolation, int]]
"""Returns the guess, and the bits that the camera sent for it."""

IDEAL_OF_ALL = "ideal: all"


def _rule_1(partners: tuple[Source, ...], given: Material) -> tuple[Interpolation, int]:
    pair = given.first_of(TEMPORAL), given.first_of(*partners)
    return fusion.fuse(*pair, fusion.by_key_frames(*pair, *given.key_frames)), 0


def _rule_2(partners: tuple[Source, ...], given: Material) -> tuple[Interpolation, int]:
    pair = given.first_of(TEMPORAL), given.first_of(*partners)
    return fusion.fuse(*pair, fusion.by_motion(pair[0])), 0


def _by_camera(partners: tuple[Source, ...], given: Material) -> tuple[Interpolation, int]:
    pair = given.first_of(TEMPORAL), given.first_of(*partners)
    string = masks.string(given.original, *given.original_key_frames)
    before, after = given.key_frames
    sent, bits = converse(masks.fetch(0, 1, 1, before), lambda _: string)
    return fusion.fuse(*pair, fusion.by_camera_mask(*pair, before, after, sent)), bits


def _ideal(sources: tuple[Source, ...], given: Material) -> tuple[Interpolation, int]:
    return ideal_fusion(given.original, [given.first_of(source) for source in sources]), 0


def _ideal_of_all(given: Material) -> tuple[Interpolation, int]:
    guesses = list(given.of_all().values())
    if len(guesses) < 2:
        raise Unavailable("needs two sources")
    return ideal_fusion(given.original, guesses), 0


_RULES = {"rule 1": _rule_1, "rule 2": _rule_2, "camera's mask": _by_camera}
_PARTNERS = {"homography": (homography.AVERAGE, homography.FROM_LEFT), "DCVP": (DISPARITY,)}
FUSIONS: dict[str, Fusion] = {
    **{
        f"{name} with {partner}": partial(rule, partners)
        for partner, partners in _PARTNERS.items()
        for name, rule in _RULES.items()
    },
    "ideal: temporal, DCVP": partial(_ideal, (TEMPORAL, DISPARITY)),
    "ideal: those and diagonals": partial(
        _ideal, (TEMPORAL, DISPARITY, diagonal.FROM_LEFT, diagonal.FROM_RIGHT)
    ),
    IDEAL_OF_ALL: _ideal_of_all,
}
