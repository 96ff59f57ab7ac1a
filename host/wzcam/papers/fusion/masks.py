"""Masks, and the side information that one selects."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation.frames import Interpolation, mismatch

Mask: TypeAlias = NDArray[np.bool_]
"""An element for each luma sample, or for each of the equal blocks that tile the plane."""

Samples: TypeAlias = NDArray[np.uint8] | Floats


def nearer(target: Samples, first: Samples, second: Samples) -> Mask:
    """Return where `first` is strictly nearer to `target` than `second` is."""
    exact = target.astype(np.float32)
    return np.asarray(np.abs(first - exact) < np.abs(second - exact))


def resized(mask: Mask, shape: tuple[int, ...]) -> Mask:
    """Return the mask's element at the centre of each cell of another grid."""
    rows, columns = (
        (2 * np.arange(new) + 1) * old // (2 * new)
        for old, new in zip(mask.shape, shape, strict=False)
    )
    return np.asarray(mask[rows][:, columns])


def fuse(temporal: Interpolation, inter_view: Interpolation, mask: Mask) -> Interpolation:
    """Take `inter_view` where `mask` is True. The vectors stay those of the motion."""

    def chosen(unset: tuple[Floats, ...], where_set: tuple[Floats, ...]) -> tuple[Floats, ...]:
        pairs = zip(unset, where_set, strict=True)
        return tuple(np.where(resized(mask, a.shape), b, a) for a, b in pairs)

    earlier = chosen(temporal.earlier, inter_view.earlier)
    later = chosen(temporal.later, inter_view.later)
    guess = chosen(temporal.guess, inter_view.guess)
    return Interpolation(earlier, later, guess, temporal.vectors, mismatch(earlier[0], later[0]))
