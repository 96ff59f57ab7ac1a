"""The few brushes that the scene is painted with."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

Picture: TypeAlias = NDArray[np.float32]
"""Rows, columns and (for colour) channels, from 0 to 1."""


def blend(under: ArrayLike, over: ArrayLike, cover: ArrayLike) -> Picture:
    """Lay the colour `over` on `under`; `cover` has no channel axis and is clipped to 0..1."""
    share = np.clip(np.asarray(cover, np.float32), 0, 1)[..., None]
    return np.asarray(under, np.float32) * (1 - share) + np.asarray(over, np.float32) * share


def resample(values: Picture, width: int, height: int) -> Picture:
    if values.ndim == 3:
        channels = [resample(channel, width, height) for channel in np.moveaxis(values, -1, 0)]
        return np.stack(channels, axis=-1)
    image = Image.fromarray(np.ascontiguousarray(values, np.float32))
    return np.asarray(image.resize((width, height), Image.Resampling.BICUBIC))


def fractal_noise(
    random: np.random.Generator,
    shape: tuple[int, int],
    cells: tuple[int, int],
    octaves: int,
    decay: float = 0.55,
    ridged: bool = False,
) -> Picture:
    """Noise of zero mean and unit variance, whose coarsest octave has `cells` rows and columns."""
    total = np.zeros(shape, np.float32)
    for octave in range(octaves):
        grid = random.standard_normal((cells[0] << octave, cells[1] << octave), np.float32)
        layer = resample(grid, shape[1], shape[0])
        total += decay**octave * (-np.abs(layer) if ridged else layer)
    total -= total.mean()
    total /= total.std()
    return total
