"""Block matching, interpolation and refinement, on textures whose motion is known."""

import matching_twins as twins
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wzcam.codec.interpolation import vector_fields
from wzcam.codec.interpolation.block_matching import Blocks, Matcher, Reference, compensate, search
from wzcam.codec.interpolation.frames import interpolate
from wzcam.codec.interpolation.refinement import refine

BLOCKS = [Blocks(4, 8), Blocks(8, 16), Blocks(8, 24), Blocks(16, 32)]
MIDDLE = np.s_[40:-40, 40:-40]


def noise(seed, shape=(16, 32)):
    return np.random.default_rng(seed).integers(0, 256, shape, np.uint8)


def texture(y=0.0, x=0.0, seed=0, side=128):
    """Return a smooth random picture that has moved by (y, x), wrapping round."""
    down, across = np.fft.fftfreq(side)[:, None], np.fft.fftfreq(side)
    spectrum = np.fft.fft2(noise(seed, (side, side)) - 127.5) * np.exp(-40 * (down**2 + across**2))
    moved = np.fft.ifft2(spectrum * np.exp(-2j * np.pi * (down * y + across * x))).real
    return np.rint(128 + 2 * moved).clip(0, 255).astype(np.uint8)


def frame(y=0.0, x=0.0):
    return texture(y, x), texture(y / 2, x / 2, 1, 64), texture(y / 2, x / 2, 2, 64)


def error(guess, truth):
    return np.sqrt(np.mean((guess.astype(float) - truth) ** 2))


def coarsely_decoded(guess, truth):
    """Return `guess` with the means of its 4x4 blocks clipped into the bins of the true ones."""
    ours, true = (plane.reshape(32, 4, 32, 4).mean((1, 3)) for plane in (guess, truth))
    low = true // 4 * 4
    return (guess + np.kron(ours.clip(low, low + 4) - ours, np.ones((4, 4))).astype(np.float32),)


def test_quarter_planes_match_their_twin(each_build):
    reference = Reference(noise(0, (4, 208)))  # wider than the kernel's run
    assert np.array_equal(reference.quarters[0], reference.whole)
    assert np.abs(reference.quarters - twins.quarter_planes(reference.whole)).max() < 0.501


@pytest.mark.parametrize("blocks", BLOCKS, ids=str)
def test_matching_kernels_match_their_twins(each_build, blocks):
    random = np.random.default_rng(blocks.window)
    first, second = Reference(noise(1)), Reference(noise(2))
    shape = (*blocks.grid(first), 3)
    candidates = random.normal(0, 30, (*shape, 2)).astype(np.float32)  # many leave the margin
    candidates[:, ::2, 1] = candidates[:, ::2, 0]  # the kernels take a short cut on repeats
    for matcher in Matcher(first, second, blocks, 0.25), Matcher(first, second, blocks, 0, 0.3):
        assert np.allclose(matcher.costs(candidates), twins.costs(matcher, candidates), atol=1e-3)

    weights = random.uniform(0.1, 1, shape).astype(np.float32)
    expected = twins.compensate(second, blocks, candidates, weights)
    assert np.allclose(compensate(second, blocks, candidates, weights), expected, atol=1e-2)

    shifts = range(-1, 1), range(-40, 9, 16), 0.01
    expected = twins.search(Matcher(first, second, blocks), *shifts)
    assert np.array_equal(search(first, second, blocks, *shifts), expected)


def test_a_search_along_rows_finds_a_disparity_that_compensation_undoes():
    left, right, blocks = Reference(texture()), Reference(texture(0, -21)), Blocks(8, 16)
    field = search(left, right, blocks, range(1), range(-30, 1))
    assert (field[:, 4:] == (0, -21)).all()
    assert error(compensate(right, blocks, field)[MIDDLE], texture()[MIDDLE]) < 0.01


def test_what_the_kernels_would_read_past_is_refused():
    small, blocks = Reference(noise(0)), Blocks(8, 8)
    with pytest.raises(ValueError, match="differ in shape"):
        search(small, Reference(texture()), blocks, range(1), range(1))
    with pytest.raises(ValueError, match="no shift"):
        search(small, small, blocks, range(0), range(1))
    with pytest.raises(ValueError, match="do not tile"):
        interpolate((noise(0, (16, 24)),), (noise(1, (16, 24)),))
    with pytest.raises(ValueError, match="2x4 blocks"):
        compensate(small, blocks, np.zeros((2, 3, 2), np.float32))
    with pytest.raises(ValueError, match="cannot work"):
        Blocks(8, 40)


def test_the_median_removes_a_stray_vector():
    field = np.full((16, 16, 2), 3, np.float32)
    field[8, 8] = -9
    matcher = Matcher(Reference(texture()), Reference(texture(3, 3)), Blocks(8, 8))
    assert (vector_fields.weighted_median(matcher, field) == 3).all()


@pytest.mark.parametrize(
    ("y", "x", "position"), [(0, 0, 0.5), (1.5, -2.5, 0.5), (-34, 33, 0.5), (9, -12, 1 / 3)]
)
def test_steady_motion_is_interpolated_in_every_plane(y, x, position):
    found = interpolate(frame(), frame(y, x), position)
    assert np.abs(found.vectors[5:-5, 5:-5] - (y, x)).max() <= 0.5
    assert found.cost[3:-3, 3:-3].max() < 1.5
    truths = frame(position * y, position * x)
    limits = 1.5, 3, 3  # chroma moves by quarters of its own, larger samples
    for planes in found.earlier, found.later, found.guess:
        for plane, truth, limit in zip(planes, truths, limits, strict=True):
            edge = len(plane) * 5 // 16
            assert error(plane[edge:-edge, edge:-edge], truth[edge:-edge, edge:-edge]) < limit


def test_an_object_moves_and_its_background_stays():
    def scene(x):
        picture = texture()
        picture[48:80, x : x + 32] = texture(seed=3)[:32, :32]
        return picture

    found = interpolate((scene(40),), (scene(56),))
    assert error(found.guess[0], scene(48)) < error(scene(40) / 2 + scene(56) / 2, scene(48))
    assert error(found.guess[0][56:72, 56:72], scene(48)[56:72, 56:72]) < 2
    assert (found.vectors[7:9, 7:9] == (0, 16)).all()
    assert not found.vectors[:4].any()
    assert found.cost[0].max() < 0.01 < found.cost[3].max()


def test_refinement_finds_motion_that_is_not_steady():
    before, truth, after = frame(), frame(5, -1), frame(4, 6)
    first = interpolate(before, after)
    found = refine(first, before, after, coarsely_decoded(first.guess[0], truth[0]))
    for old, new, plane in zip(first.guess, found.guess, truth, strict=True):
        assert error(new, plane) < 0.8 * error(old, plane)
    assert np.median(found.vectors, (0, 1)) == pytest.approx((4, 6), abs=0.5)


def test_refinement_takes_one_side_after_a_cut():
    before, after = (texture(seed=4),), (texture(),)
    first = interpolate(before, after)
    found = refine(first, before, after, (texture().astype(np.float32),))
    assert error(found.guess[0], texture()) < 1 < error(found.earlier[0], texture())


def test_refinement_does_no_harm_to_a_still_scene():
    random = np.random.default_rng(0)
    before, truth, after = np.rint(texture() + random.normal(0, 2, (3, 128, 128))).astype(np.uint8)
    first = interpolate((before,), (after,))
    assert error(first.guess[0], truth) < 1.01 * error(before / 2 + after / 2, truth)
    found = refine(first, (before,), (after,), coarsely_decoded(first.guess[0], truth))
    assert error(found.guess[0], truth) < 1.01 * error(first.guess[0], truth)
    assert refine(first, (before,), (after,), first.guess) is first


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(1, 3), st.integers(1, 3), st.floats(0.01, 0.99), st.integers(0, 999))
def test_any_frames_give_planes_in_range(rows, columns, position, seed):
    shapes = [(16 * rows, 16 * columns)] + 2 * [(8 * rows, 8 * columns)]
    before, partial, after = (
        tuple(noise(seed + time, shape) // 128 * 255 for shape in shapes) for time in range(3)
    )
    first = interpolate(before, after, position)
    second = refine(first, before, after, tuple(1.5 * np.float32(p) for p in partial), position)
    for found in first, second:
        assert found.vectors.shape == (2 * rows, 2 * columns, 2)
        assert found.cost.shape == (rows, columns)
        for planes in found.earlier, found.later, found.guess:
            assert [plane.shape for plane in planes] == shapes
            assert all(p.dtype == np.float32 and p.min() >= 0 and p.max() < 255.01 for p in planes)
