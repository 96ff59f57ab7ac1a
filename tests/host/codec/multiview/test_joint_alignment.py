"""The parts that lay one camera's picture over another's, against known answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from wzcam.codec.multiview.prediction import warping
from wzcam.codec.multiview.prediction.geometry import Geometry, apply
from wzcam.codec.multiview.prediction.warping import Exposure

SHAPE = (144, 176)
PLACES = 8.0 * np.argwhere(np.ones((18, 22))) + 4


def resampled(plane, y, x):
    """The kernel's plain twin."""
    (row, down), (column, across) = (
        divmod(int(np.clip(at, 0, length - 1) * len(warping.TAPS) + 0.5), len(warping.TAPS))
        for at, length in zip((y, x), plane.shape, strict=True)
    )
    window = np.pad(plane, 4, "edge")[row + 1 :, column + 1 :][:8, :8]
    return warping.TAPS[down] @ window @ warping.TAPS[across]


@pytest.mark.usefixtures("each_build")
def test_resampling_matches_its_twin(benchmark):
    rng = np.random.default_rng(0)
    plane = rng.uniform(-128, 127, (13, 21)).astype(np.float32)
    ys, xs = rng.uniform(-5, 26, (2, 200)).astype(np.float32)
    ys[:2], xs[:2] = (1e30, -1e30), (1e30, 3)
    expected = [resampled(plane, y, x) for y, x in zip(ys, xs, strict=True)]
    assert_allclose(benchmark(warping.resample, plane, ys, xs), expected, atol=1e-3)


def test_a_turn_and_the_direction_of_depth_are_found_despite_wrong_matches():
    rng = np.random.default_rng(0)
    truth = np.array([[1.02, 0.03, -4], [-0.03, 1.02, 5], [0, 0, 1]])
    vectors = apply(truth, PLACES) - PLACES + rng.normal(0, [0.1, 3], PLACES.shape)
    vectors[::10] = rng.uniform(-16, 15, vectors[::10].shape)
    geometry = Geometry(np.eye(3), SHAPE)
    for _ in range(3):
        geometry.fit(PLACES, vectors, np.ones(len(PLACES)), 1)
    geometry.settle()
    assert_allclose(apply(geometry.warp, PLACES), apply(truth, PLACES), atol=0.6)
    assert geometry.scatter[0, 0] < 0.2 and geometry.scatter[1, 1] > 4


def test_a_plain_shift_is_warped_by_whole_samples():
    geometry = Geometry(np.eye(3), SHAPE)
    geometry.fit(PLACES, np.tile([0.25, 7.25], (len(PLACES), 1)), np.ones(len(PLACES)), 1)
    geometry.settle()
    assert (geometry.warp == [[1, 0, 0], [0, 1, 7], [0, 0, 1]]).all()
    assert_allclose(geometry.expected(PLACES), 0.25, atol=0.01)


def test_a_tone_curve_is_found_despite_wrong_matches():
    rng = np.random.default_rng(0)
    theirs = rng.integers(20, 230, len(PLACES)).astype(np.uint8)
    ours = 200 * (theirs / 255) ** 1.3 - 110
    seen = np.where(rng.random(len(ours)) < 0.15, rng.uniform(-128, 127, len(ours)), ours)
    exposure = Exposure(SHAPE)
    for _ in range(2):
        exposure.fit(PLACES, exposure.tone(theirs), seen, 1)
    assert_allclose(exposure.tone(theirs), ours, atol=2)
