"""Ideal fusion. It looks at the source, so it is a bound, and no decoder can do it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.interpolation.frames import Interpolation
from wzcam.papers.fusion import fuse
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
        fused = fuse(fused, guess, numbers == number)
    return fused
