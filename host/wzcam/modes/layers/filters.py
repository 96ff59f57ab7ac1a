"""Filters that make guesses at a picture out of a poorer one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation.frames import blurred
from wzcam.modes.layers.grid import forward, inverse, padded

_SHIFTS = ((1, 3), (3, 7), (4, 4), (6, 1), (7, 5))


def halved(plane: NDArray[Any]) -> NDArray[np.uint8]:
    """Return the rounded 2x2 means, as the camera takes them."""
    even = padded(plane, 2).astype(np.uint16)
    sums = even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]
    return ((sums + 2) >> 2).astype(np.uint8)


def doubled(plane: NDArray[Any], shape: tuple[int, int]) -> Floats:
    image = Image.fromarray(plane.astype(np.float32))
    larger = image.resize((2 * image.width, 2 * image.height), Image.Resampling.LANCZOS)
    return np.asarray(larger, np.float32)[: shape[0], : shape[1]]


def steepened(plane: Floats) -> Floats:
    """Sharpen without overshoot, which restores some of an edge's high frequencies."""
    wide = np.pad(plane, 1, mode="edge")
    limits = []
    for pick in (np.minimum, np.maximum):
        rows = pick(pick(wide[:-2], wide[1:-1]), wide[2:])
        limits.append(pick(pick(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:]))
    return np.asarray(np.clip(5 * plane - 4 * blurred(plane), limits[0], limits[1]), np.float32)


def off_grid(plane: Floats, thresholds: Sequence[float]) -> tuple[list[Floats], Floats]:
    """Look at a plane of whole blocks through shifted grids, where its own has no privilege.

    Returns the plane with the coefficients under each threshold shrunk, and their mean size
    around each block, by (position, block).
    """
    height, width = plane.shape
    wide = np.pad(plane, 8, mode="symmetric")
    shrunk = [np.zeros_like(plane) for _ in thresholds]
    sizes = np.zeros((64, height // 8, width // 8), np.float32)
    for down, right in _SHIFTS:
        moved = wide[down : down + height + 8, right : right + width + 8]
        coefficients = forward(moved)
        squares = coefficients**2
        for total, threshold in zip(shrunk, thresholds, strict=True):
            kept = coefficients * squares / (squares + np.float32(threshold**2))
            kept[0] = coefficients[0]
            total += inverse(kept, moved.shape)[8 - down : -down, 8 - right : -right]
        size = np.abs(coefficients).reshape(64, height // 8 + 1, -1)
        size = size[:, :-1] * (down / 8) + size[:, 1:] * (1 - down / 8)
        sizes += size[..., :-1] * (right / 8) + size[..., 1:] * (1 - right / 8)
    for total in (*shrunk, sizes):
        total /= len(_SHIFTS)
    return shrunk, sizes.reshape(64, -1)
