"""Chooses between a temporal and an inter-view guess, sample by sample.

After section 5.5.5 of Ouaret, "Selected Topics on Distributed Video Coding". Each rule returns a
mask of luma samples or blocks, True where the inter-view guess is to be used. Planes are padded.
"""

from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation.frames import Interpolation, mismatch
from wzcam.transport.protocol.types import Planes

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


LONG_VECTOR = 10  # samples, above which a block counts as fast; the thesis's th1
MANY_VECTORS = 5  # fast blocks, above which the other view is used for them; the thesis's th2


def by_key_frames(
    temporal: Interpolation, inter_view: Interpolation, before: Planes, after: Planes
) -> Mask:
    """Rule 1: the samples where the inter-view guess is the nearer to either key frame."""
    guesses = inter_view.guess[0], temporal.guess[0]
    return nearer(before[0], *guesses) | nearer(after[0], *guesses)


def by_motion(temporal: Interpolation) -> Mask:
    """Rule 2: the 8x8 blocks that move far, if there are enough of them."""
    fast: Mask = np.linalg.norm(temporal.vectors, axis=-1) > LONG_VECTOR
    return fast if fast.sum() > MANY_VECTORS else np.zeros_like(fast)


def camera_mask(frame: Planes, before: Planes, after: Planes) -> Mask:
    """The camera's half: the samples that are nearer to `before` than to `after`.

    A closing and an opening remove the specks, which would be costly to send.
    """
    closed = _eroded(_dilated(nearer(frame[0], before[0], after[0])))
    return _dilated(_eroded(closed))


def by_camera_mask(
    temporal: Interpolation, inter_view: Interpolation, before: Planes, after: Planes, sent: Mask
) -> Mask:
    """The host's half: where the inter-view guess is the nearer to the key frame that is named."""
    reference = np.where(resized(sent, before[0].shape), before[0], after[0])
    return nearer(reference, inter_view.guess[0], temporal.guess[0])


def _dilated(mask: Mask) -> Mask:
    rows = sliding_window_view(np.pad(mask, 1, "edge"), 3, 0).any(-1)
    return np.asarray(sliding_window_view(rows, 3, 1).any(-1))


def _eroded(mask: Mask) -> Mask:
    return ~_dilated(~mask)
