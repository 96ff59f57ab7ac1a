import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wzcam.media.metrics import bd_rate, psnr, rate_at, ssim

CURVE = [(100, 30.0), (200, 33.0), (400, 36.0), (800, 39.0)]


def flat(level, side=16):
    return np.full((side, side), level, np.uint8)


def test_psnr_weights_luma_six_to_one():
    assert psnr((flat(0),), (flat(255),)) == pytest.approx(0)
    assert psnr((flat(11),), (flat(10),)) == pytest.approx(48.1308, abs=1e-4)
    source, decoded = (flat(0), flat(0, 8), flat(0, 8)), (flat(1), flat(255, 8), flat(255, 8))
    assert psnr(source, decoded) == pytest.approx(48.1308 * 6 / 8, abs=1e-4)


def test_ssim_equals_its_definition_on_one_window():
    x, y = np.random.default_rng(1).integers(0, 256, (2, 11, 11), np.uint8)
    y = x // 2 + y // 4
    taps = np.exp(-((np.arange(11) - 5) ** 2) / 4.5)
    weights = np.outer(taps, taps).ravel()
    mean_x, mean_y = (np.average(each.ravel(), weights=weights) for each in (x, y))
    spread = np.cov(x.ravel(), y.ravel(), aweights=weights, bias=True)
    brightness = (2 * mean_x * mean_y + 6.5025) / (mean_x**2 + mean_y**2 + 6.5025)
    structure = (2 * spread[0, 1] + 58.5225) / (np.trace(spread) + 58.5225)
    assert ssim((x,), (y,)) == pytest.approx(brightness * structure)
    assert ssim((x,), (x,)) == pytest.approx(1)


@given(st.floats(0.05, 20))
def test_bd_rate_of_a_scaled_curve_is_the_scale(factor):
    scaled = [(rate * factor, quality) for rate, quality in reversed(CURVE[1:])]
    assert bd_rate(CURVE, scaled) == pytest.approx(100 * (factor - 1), abs=1e-6)


def test_three_decibels_are_half_the_rate_on_this_curve():
    assert bd_rate(CURVE, [(rate, quality + 3) for rate, quality in CURVE]) == pytest.approx(-50)


def test_curves_are_not_extrapolated():
    assert bd_rate(CURVE, [(100, 45.0), (200, 50.0)]) is None
    assert rate_at(CURVE, 29) is None
    assert rate_at(CURVE, 31.5) == pytest.approx(100 * 2**0.5)
