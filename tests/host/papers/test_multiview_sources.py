"""The synthetic rig, the papers' sources and their fusions."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wzcam.media.metrics import plane_psnr, psnr
from wzcam.media.video.scene.rig import render_rig
from wzcam.papers import fusion
from wzcam.papers.bench.multiview.frames import equalised, learn_exposures
from wzcam.papers.classic.references import rounded
from wzcam.papers.sources import diagonal, geometry, guesses, homography
from wzcam.papers.sources.catalogue import SOURCES
from wzcam.papers.sources.disparity import DISPARITY, between_views
from wzcam.papers.sources.guesses import from_pair
from wzcam.papers.sources.iterative import ITERATIVE
from wzcam.papers.sources.surroundings import Surroundings, Unavailable

RIG = render_rig(5, 5, (128, 96), gray=False)
FRAME = RIG.views[1][2]


def surroundings(cameras=(0, 1, 2)):
    numbers = dict(zip((-1, 0, 1), cameras, strict=False))
    return Surroundings(
        {
            (camera, time): RIG.views[number][2 + time]
            for camera, number in numbers.items()
            for time in range(-2, 3)
            if camera or time % 2
        },
        {camera: RIG.projections[number] for camera, number in numbers.items()},
        {-1: RIG.depths[cameras[0]][2]},
    )


def guess(source, around):
    return source.prepare(around)(around)


def quality(side):
    return psnr(FRAME, rounded(side.guess))


def flat(level, shape=(32, 32)):
    plane = np.full(shape, level, np.float32)
    return from_pair((plane, plane[::2, ::2]), (plane, plane[::2, ::2]))


def test_the_rig_repeats_itself_at_any_size():
    first, second = (render_rig(2, 1, (33, 19), gray=False, seed=5) for _ in range(2))
    assert [plane.shape for plane in first.views[1][0]] == [(19, 33), (10, 17), (10, 17)]
    assert first.depths[1][0].shape == (19, 33)
    assert all(map(np.array_equal, first.views[1][0], second.views[1][0]))


@pytest.mark.parametrize(
    ("name", "gain_db"),
    [
        ("DCVP", 8),
        ("homography, left", 1),
        ("homography, right", 1),
        ("homography, average", 3),
        ("VSP", 8),
        ("view morphing", 4),
        ("MVME", 7),
    ],
)
def test_each_source_beats_the_unmoved_neighbours(name, gain_db):
    (source,) = (each for each in SOURCES if each.name == name)
    around = surroundings()
    assert quality(guess(source, around)) > quality(guesses.neighbours(around)) + gain_db


def test_dcvp_finds_a_camera_that_is_off_centre():
    around = surroundings((0, 1, 4))
    assert quality(guess(DISPARITY, around)) > quality(between_views(*around.both_sides())) + 4


def test_each_diagonal_joins_its_own_corners():
    levels = {(-1, -2): 10, (1, 2): 30, (1, -2): 100, (-1, 2): 120, (-1, 0): 0, (1, 0): 0}
    around = Surroundings({at: (np.full((16, 16), v, np.uint8),) for at, v in levels.items()})
    assert np.allclose(guess(diagonal.FROM_LEFT, around).guess[0], 20)
    assert np.allclose(guess(diagonal.FROM_RIGHT, around).guess[0], 110)


def test_imsi_gains_from_a_decoded_picture():
    around = surroundings()
    first = guesses.temporal(around)
    decoded = tuple(plane // 16 * 16 + 8 for plane in FRAME)
    assert quality(ITERATIVE.improve(around, first, decoded)) > quality(first) + 4


def test_a_homography_is_found_in_spite_of_outliers():
    side = FRAME[0]
    true = np.array([[0.97, 0.03, 7.0], [-0.02, 1.01, -3.0], [1e-4, 0, 1]])
    points = geometry.sample_points(side.shape)
    (target,) = rounded(geometry.warped((side,), geometry.transformed(points, true)))
    target[30:60, 40:80] = 255
    found = homography.fit(target, side)
    assert abs(geometry.transformed(points, found) - geometry.transformed(points, true)).max() < 0.2


def test_exposure_is_learnt_from_a_key_frame():
    around = surroundings()
    darker = {
        at: (planes[0] // 2 + 20, *planes[1:]) if at[0] else planes
        for at, planes in around.pictures.items()
    }
    dark = replace(around, pictures=darker)
    mended = equalised(dark, learn_exposures(dark))
    assert plane_psnr(around.pictures[1, 0][0], mended.pictures[1, 0][0]) > 35


def test_no_source_is_shown_the_frame_itself():
    with pytest.raises(ValueError, match="must not see"):
        Surroundings({(0, 0): FRAME})


def test_without_opencv_only_the_geometric_sources_are_skipped(monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    skipped = set()
    for source in SOURCES:
        try:
            guess(source, surroundings())
        except Unavailable as error:
            assert "wzcam[multiview]" in str(error)
            skipped.add(source.name.split(",")[0])
    assert skipped == {"homography", "VSP", "view morphing"}


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.sets(st.sampled_from(sorted(surroundings().pictures)), max_size=4), st.integers(0, 255))
def test_a_source_guesses_or_says_what_it_lacks(missing, contrast):
    random = np.random.default_rng(contrast)
    pictures = {
        at: (random.integers(0, contrast, (32, 48), np.uint8, endpoint=True),)
        for at in sorted(surroundings().pictures.keys() - missing)
    }
    around = replace(surroundings(), pictures=pictures, depths={-1: RIG.depths[0][2][:32, :48]})
    around = equalised(around, learn_exposures(around))
    for source in SOURCES:
        try:
            side = guess(source, around)
        except Unavailable as error:
            assert str(error).startswith("needs ")
        else:
            assert side.guess[0].shape == (32, 48)
            assert np.isfinite([side.guess, side.earlier, side.later]).all()


@pytest.mark.parametrize("cell", [1, 8, 16])
def test_fusing_follows_a_mask_of_any_cell(cell):
    mask = np.zeros((32 // cell, 32 // cell), np.bool_)
    mask[:, 16 // cell :] = True
    fused = fusion.fuse(flat(10), flat(200), mask)
    for plane in (*fused.guess, *fused.earlier, *fused.later):
        left, right = np.hsplit(plane, 2)
        assert (left == 10).all() and (right == 200).all()


def test_rule_1_takes_the_other_view_if_either_key_frame_favours_it():
    before, after = ((np.array([row], np.uint8),) for row in ([10, 200, 10, 200], [9, 9, 201, 201]))
    temporal, view = (replace(flat(0), guess=(np.full((1, 4), v, np.float32),)) for v in (10, 200))
    assert fusion.by_key_frames(temporal, view, before, after).tolist() == [[0, 1, 1, 1]]


@pytest.mark.parametrize(("length", "count", "chosen"), [(11, 6, 6), (11, 5, 0), (10, 16, 0)])
def test_rule_2_needs_enough_long_vectors(length, count, chosen):
    temporal = flat(0)
    temporal.vectors.reshape(-1, 2)[:count, 1] = length
    assert fusion.by_motion(temporal).sum() == chosen


def test_the_cameras_mask_has_no_specks_and_steers_the_host():
    before, after = (np.full((32, 32), 20, np.uint8),), (np.full((32, 32), 190, np.uint8),)
    frame = np.hstack([before[0][:, :16], after[0][:, 16:]])
    like_before = frame == 20
    frame[5, 5], frame[20, 25] = 190, 20
    sent = fusion.camera_mask((frame,), before, after)
    assert np.array_equal(sent, like_before)
    assert np.array_equal(fusion.by_camera_mask(flat(10), flat(200), before, after, sent), ~sent)
