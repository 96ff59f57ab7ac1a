"""Lays another camera's picture over this one's, and brings it to this one's exposure."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats
from wzcam.codec.scene import MARGIN
from wzcam.codec.side_information import interpolation_taps

_LEVELS = np.arange(-128.0, 128) / 128
_STIFFNESS = np.array([1e-6, 3e-4, 3e-4, 0.01, 0.01, 0.01, 0.01, 0.01])
_NOISE = 1.0  # grey levels by which matched block means differ anyway


class Exposure:
    """One plane's tone curve and shading. Levels are less 128, and places run from -1 to 1."""

    def __init__(self, shape: tuple[int, ...], gain: float = 1.0, offset: float = 0.0) -> None:
        self._middle = np.array(shape) / 2
        self._terms = np.array([offset, 128 * gain, 0, 0, 0, 0, 0, 0])

    def tone(self, plane: NDArray[np.uint8]) -> Floats:
        return np.asarray(self._curve().astype(np.float32).take(plane))

    def shade(self, samples: Floats) -> None:
        """Add the shading to a warped plane with margins."""
        y, x = (
            ((np.arange(length) - MARGIN) / middle - 1).clip(-1, 1).astype(np.float32)
            for length, middle in zip(samples.shape, self._middle, strict=True)
        )
        by_y, by_x, by_yy, by_xx, by_yx = self._terms[3:].tolist()
        samples += (y * (by_y + by_yy * y))[:, None] + x * (by_x + by_xx * x)
        samples += np.outer(by_yx * y, x)

    def fit(self, places: np.ndarray, matched: Floats, means: Floats, pace: float) -> None:
        """Learn from blocks' `means`, and those of their matches as they were converted."""
        y, x = (places / self._middle - 1).T
        shading = np.array([y, x, y * y, x * x, y * x])
        level = np.interp(matched - self._terms[3:] @ shading, self._curve(), _LEVELS)
        design = np.vstack([np.ones_like(level), level, level**2, shading])
        misses = means - matched
        errors, change = misses - np.median(misses), np.zeros(len(design))
        for _ in range(4):
            weights = 1 / (1 + (errors / (2 * np.median(np.abs(errors)) + _NOISE)) ** 2)
            weighed = design * (weights / weights.sum())
            change = np.linalg.solve(weighed @ design.T + np.diag(_STIFFNESS), weighed @ misses)
            errors = misses - change @ design
        terms = (self._terms + pace * change).clip(-400, 400)
        terms[1] = max(terms[1], 25)
        terms[2] = np.clip(terms[2], -0.45 * terms[1], 0.45 * terms[1])  # so that it keeps rising
        self._terms = terms

    def _curve(self) -> NDArray[np.float64]:
        return np.asarray(np.polyval(self._terms[2::-1], _LEVELS))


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
