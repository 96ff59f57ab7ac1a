"""Macroblock grouping, and the analyses that find perceptual regions."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from wzcam.codec.interpolation.frames import Interpolation
from wzcam.papers.classic.estimate import group
from wzcam.papers.classic.perceptual import (
    edge_strength,
    inconsistent_structure,
    invalid_projection,
    irregular_motion,
    regions,
    texture_map,
    tidy,
)

GRID = (5, 6)
quick = settings(max_examples=25, deadline=None, derandomize=True)


def noise(seed=0):
    return np.random.default_rng(seed).integers(0, 256, (80, 96), np.uint8)


def half_flat(seed=0):
    """Textured in the left three columns of macroblocks."""
    luma = noise(seed)
    luma[:, 47:] = 128
    return luma


def still(luma):
    planes = (luma.astype(np.float32),)
    rows, columns = np.array(luma.shape) // 16
    vectors = np.zeros((2 * rows, 2 * columns, 2), np.float32)
    return Interpolation(planes, planes, planes, vectors, np.zeros((rows, columns), np.float32))


def where(mask):
    return [tuple(each) for each in np.argwhere(mask).tolist()]


def drawn(*rows):
    return np.array([[cell == "#" for cell in row] for row in rows])


def test_groups_follow_clusters_of_unequal_size():
    cost = np.array([[1, 1.1, 0.9, 1.2], [10, 11, 10.5, 30], [31, 29, 90, 500]], np.float32)
    expected = [[0, 0, 0, 0], [1, 1, 1, 2], [2, 2, 3, -1]]
    assert group(cost, cost < 100).tolist() == expected


def test_equal_costs_make_one_group():
    assert not group(np.full(GRID, 3, np.float32), np.ones(GRID, bool)).any()


@quick
@given(arrays(np.float32, GRID, elements=st.integers(0, 255)), arrays(bool, GRID))
def test_each_wanted_macroblock_ends_in_the_nearest_group(cost, wanted):
    groups = group(cost, wanted)
    assert groups.dtype == np.int8 and groups.max() < 4
    assert np.array_equal(groups == -1, ~wanted)
    means = {each: cost[groups == each].mean() for each in np.unique(groups[wanted])}
    for level, own in zip(cost[wanted], groups[wanted], strict=True):
        assert abs(level - means[own]) <= min(abs(level - mean) for mean in means.values()) + 1e-3


def test_edge_strength_adds_both_sobel_gradients():
    y, x = np.indices((16, 16))
    assert (edge_strength((100 + 3 * x - 2 * y).astype(np.uint8))[1:-1, 1:-1] == 8 * 5).all()


def test_texture_is_judged_against_the_frame():
    assert np.array_equal(texture_map(half_flat()), drawn(*["###..."] * 5))
    assert np.array_equal(texture_map(half_flat() // 16), drawn(*["###..."] * 5))


def test_a_stray_vector_counts_only_in_texture():
    vectors = np.full((10, 12, 2), 4, np.float32)
    vectors[4, 2] = vectors[4, 10] = (-6, 9)
    assert where(irregular_motion(vectors, edge_strength(half_flat()))) == [(2, 1)]


def test_references_must_agree_in_structure_but_not_in_brightness():
    earlier = half_flat().astype(np.float32)
    later = 0.7 * earlier + 30
    later[16:32, 16:32] = noise(1)[:16, :16]
    later[49:63, 65:79] += noise(2)[:14, :14] % 2  # unlike, but too faint to be structure
    assert where(inconsistent_structure(earlier, later, edge_strength(earlier))) == [(1, 1)]


@pytest.mark.parametrize(("position", "columns"), [(0.5, {0, 5}), (1, {0}), (0, {5})])
def test_a_pan_is_invalid_where_it_leaves_the_picture(position, columns):
    before, after = noise(), np.roll(noise(), 12, axis=1)
    vectors = np.broadcast_to(np.float32([0, 12]), (10, 12, 2))
    invalid = invalid_projection(vectors, before, after, position)
    assert set(where(invalid)) == {(row, column) for row in range(5) for column in columns}
    assert not invalid_projection(0 * vectors, before, after, position).any()


def test_tidying_drops_lone_macroblocks_except_on_the_border():
    suspects = drawn("#......", ".......", ".......", "...#...", ".......", ".......")
    assert where(tidy(suspects)) == [(0, 0)]


def test_tidying_fills_holes_until_none_is_left():
    assert tidy(drawn("#####", "#####", "#...#", "#####", "#####")).all()


@pytest.mark.parametrize("luma", [half_flat(), np.zeros((16, 16), np.uint8)])
def test_a_still_picture_needs_no_parity(luma):
    assert not regions(still(luma), (luma,), (luma,), texture_map(luma)).any()


def test_each_analysis_adds_to_the_region():
    luma = half_flat()
    side, texture = still(luma), texture_map(luma)
    texture[0, 4] = True
    side.vectors[1, 1] = (6, 6)
    later = side.later[0].copy()
    later[64:, :16] = noise(1)[:16, :16]
    after = luma.copy()
    after[64:, 80:] = 0
    side.vectors[8:, 10:] = (0, 8)
    region = regions(replace(side, later=(later,)), (luma,), (after,), texture)
    assert where(region) == [(0, 0), (0, 4), (4, 0), (4, 5)]


def test_a_scene_cut_asks_for_everything():
    luma = half_flat()
    texture = texture_map(luma)
    texture[0] ^= True
    assert not regions(still(luma), (luma,), (luma,), texture)[2:].any()
    texture[4, 0] ^= True
    assert regions(still(luma), (luma,), (luma,), texture).all()
