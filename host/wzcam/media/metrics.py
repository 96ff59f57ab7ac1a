"""Picture quality, and the comparison of rate-distortion curves."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wzcam.transport.protocol.types import Planes

Curve = Sequence[tuple[float, float]]  # points of rate and quality

PEAK = 255
LEAST_ERROR = 0.01  # caps PSNR near 68 dB, so that one perfect frame cannot decide a mean
SSIM_RADIUS = 5  # samples; Wang et al.'s window is 11 by 11
SSIM_SIGMA = 1.5  # samples; the standard deviation of that Gaussian window
LEAST_OVERLAP_DB = 1.0


def plane_psnr(source: NDArray[np.uint8], decoded: NDArray[np.uint8]) -> float:
    error = np.subtract(source, decoded, dtype=np.int32)
    return 10 * math.log10(PEAK**2 / max(float(np.mean(error * error)), LEAST_ERROR))


def psnr(source: Planes, decoded: Planes) -> float:
    """In dB: of luma for a grey picture, and (6 Y + Cb + Cr) / 8 for a colour one."""
    luma, *chroma = (plane_psnr(*pair) for pair in zip(source, decoded, strict=True))
    return (6 * luma + sum(chroma)) / (6 + len(chroma))


def ssim(source: Planes, decoded: Planes) -> float:
    """Mean structural similarity of luma, over 11x11 Gaussian windows."""
    x, y = source[0].astype(np.float64), decoded[0].astype(np.float64)
    mean_x, mean_y = _local_mean(x), _local_mean(y)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    covariance = _local_mean(x * y) - product
    variances = _local_mean(x * x + y * y) - squares
    c1, c2 = (0.01 * PEAK) ** 2, (0.03 * PEAK) ** 2
    similarity = (2 * product + c1) * (2 * covariance + c2) / ((squares + c1) * (variances + c2))
    return float(similarity.mean())


def _local_mean(values: NDArray[np.float64]) -> NDArray[np.float64]:
    window = np.exp(-0.5 * (np.arange(-SSIM_RADIUS, SSIM_RADIUS + 1) / SSIM_SIGMA) ** 2)
    window /= window.sum()
    for _ in range(2):
        values = np.ascontiguousarray((sliding_window_view(values, len(window), 0) @ window).T)
    return values


def rate_at(curve: Curve, quality: float) -> float | None:
    """The rate at which a curve of (rate, quality) points has `quality`; None if it never does."""
    qualities, log_rates = _by_quality(curve)
    if not qualities[0] <= quality <= qualities[-1]:
        return None
    return math.exp(np.interp(quality, qualities, log_rates))


def bd_rate(anchor: Curve, test: Curve) -> float | None:
    """How much more rate `test` needs than `anchor` at equal quality, in percent.

    Curves are (rate, dB) points, joined by straight lines in log rate. The result is None if they
    share too little of their range to be compared.
    """
    curves = _by_quality(anchor), _by_quality(test)
    low = max(qualities[0] for qualities, _ in curves)
    high = min(qualities[-1] for qualities, _ in curves)
    if high - low < LEAST_OVERLAP_DB:
        return None
    # The gap is linear between the corners of either curve, so this integral is exact.
    corners = np.unique(np.clip(np.concatenate([curves[0][0], curves[1][0]]), low, high))
    gap = np.interp(corners, *curves[1]) - np.interp(corners, *curves[0])
    return 100 * math.expm1(np.trapezoid(gap, corners) / (high - low))


def bd_psnr(anchor: Curve, test: Curve) -> float | None:
    """How many dB `test` is above `anchor` at equal rate: `bd_rate` with its axes exchanged."""

    def exchanged(curve: Curve) -> Curve:
        return [(10 ** (decibels / 10), 10 * math.log10(rate)) for rate, decibels in curve]

    percent = bd_rate(exchanged(anchor), exchanged(test))
    return None if percent is None else 10 * math.log10(1 + percent / 100)


def _by_quality(curve: Curve) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    rates, qualities = np.array(sorted(curve, key=lambda point: point[1]), np.float64).T
    return qualities, np.log(rates)
