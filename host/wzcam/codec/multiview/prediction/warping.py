"""Lays another camera's picture over this camera's."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats
from wzcam.codec.scene import MARGIN
from wzcam.codec.side_information import interpolation_taps

Matrix = NDArray[np.floating]
"""3x3, from this camera's (y, x, 1) to the other's. A picture's top-left corner is at (0, 0)."""

TAPS = interpolation_taps(kernels.lib.WZ_PHASES)
ALIASING_SCALE = 1.2  # a view that is finer than this is shrunk first


def resample(plane: Floats, ys: np.ndarray, xs: np.ndarray) -> Floats:
    """Return the plane's values at these rows and columns, which need not be whole."""
    ys, xs = (np.ascontiguousarray(each, np.float32) for each in (ys, xs))
    out = np.empty(ys.shape, np.float32)
    arguments = (np.pad(plane, 4, "edge"), *plane.shape, ys, xs, TAPS, out)
    kernels.share("wz_resample", *arguments, count=out.size, grain=100_000)
    return out


def warp(plane: Floats, matrix: Matrix, shape: tuple[int, ...]) -> Floats:
    """Return `plane` as this camera would see it. `shape` includes a picture's margins."""
    scales = np.hypot(matrix[:2, 0], matrix[:2, 1])
    if scales.max() > ALIASING_SCALE:
        size = np.ceil(plane.shape / np.maximum(scales, 1)).astype(int)
        matrix = np.diag([*(size / plane.shape), 1]) @ matrix
        shrunk = Image.fromarray(plane).resize((size[1], size[0]), Image.Resampling.LANCZOS)
        plane = np.asarray(shrunk)
    rows, columns = (np.arange(length, dtype=np.float32) - MARGIN + 0.5 for length in shape)
    ys, xs = (a * rows[:, None] + (b * columns + c - 0.5) for a, b, c in matrix[:2].tolist())
    return resample(plane, ys, xs)
