"""Makes side information of moved pictures, and the two guesses that others are measured against.

The noise model takes the difference between `earlier` and `later` as its clue to the error, so
every source must give two predictions, or say how wrong it expects to be.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation.frames import Interpolation, interpolate, mismatch
from wzcam.media.metrics import plane_psnr
from wzcam.media.video.convert import to_bytes
from wzcam.papers.sources.surroundings import BEFORE, NOW, OWN, Source, Surroundings, Unavailable
from wzcam.transport.protocol.types import Planes

Moved: TypeAlias = tuple[Floats, ...]

_LEAST_BALANCE = np.float32(0.15)
_POSITIONS = (0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9)


def unmoved(planes: Planes) -> Moved:
    return tuple(plane.astype(np.float32) for plane in planes)


def blended(pictures: Sequence[Moved], weights: Sequence[Floats]) -> Moved:
    """Return a weighted mean. Weights are of luma samples or blocks."""
    shares = np.stack(weights) / np.sum(weights, 0)
    mean = []
    for planes in zip(*pictures, strict=True):
        rows, columns = (
            np.arange(new) * old // new
            for old, new in zip(shares.shape[1:], planes[0].shape, strict=True)
        )
        mean.append((shares[:, rows][:, :, columns] * planes).sum(0, dtype=np.float32))
    return tuple(mean)


def from_pair(first: Moved, second: Moved, guess: Moved | None = None) -> Interpolation:
    """Two predictions; the guess is their mean unless it is given."""
    guess = guess or tuple((a + b) / 2 for a, b in zip(first, second, strict=True))
    rows, columns = guess[0].shape
    still = np.zeros((rows // 8, columns // 8, 2), np.float32)
    return Interpolation(first, second, guess, still, mismatch(first[0], second[0]))


def from_one(guess: Moved, errors: Moved | None = None) -> Interpolation:
    """One prediction. Unless `errors` are given, it is taken to be a sample out of place."""
    errors = errors or tuple(np.diff(plane, axis=1, append=plane[:, -1:]) for plane in guess)
    first, second = (
        tuple(plane + np.float32(share) * error for plane, error in zip(guess, errors, strict=True))
        for share in (-0.5, 0.5)
    )
    return from_pair(first, second, guess)


def from_sides(pictures: Sequence[Moved], weights: Sequence[Floats]) -> Interpolation:
    """Two cameras' predictions. Where one counts for little, their difference says little too."""
    guess = blended(pictures, weights)
    balance = np.maximum(2 * np.minimum(*weights) / np.add(*weights), _LEAST_BALANCE)
    shares = [share.astype(np.float32) for share in (balance, 1 - balance)]
    first, second = (blended([each, guess], shares) for each in pictures)
    return from_pair(first, second, guess)


def error_of(guess: Moved, picture: Planes) -> Moved:
    return tuple(a - b for a, b in zip(guess, picture, strict=True))


def best_position(
    first: Surroundings, between: Callable[[Planes, Planes, float], Interpolation]
) -> float:
    """Return where the camera stands between its neighbours, judged on its first key frame."""
    if not first.has_key_frames:
        return 0.5
    sides, own = first.both_sides(BEFORE), first.pictures[OWN, BEFORE][0]
    return max(_POSITIONS, key=lambda at: plane_psnr(own, to_bytes(between(*sides, at).guess[0])))


def temporal(around: Surroundings) -> Interpolation:
    """What a camera that is decoded alone has."""
    return interpolate(*around.key_frames())


def neighbours(around: Surroundings) -> Interpolation:
    """The other cameras' pictures as they are, with no geometry."""
    pictures = [unmoved(around.pictures[side, NOW]) for side in around.sides]
    if not pictures:
        raise Unavailable("needs another camera")
    return from_pair(pictures[0], pictures[1]) if len(pictures) == 2 else from_one(pictures[0])


TEMPORAL = Source("temporal", lambda _: temporal)
NEIGHBOURS = Source("unmoved neighbours", lambda _: neighbours)
