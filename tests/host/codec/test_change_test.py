"""The bound of docs/design/change-test.md, and changes that keep the four means, in every mode."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wzcam
from wzcam.camera.storing import store
from wzcam.codec.detail import DETAIL_GAIN_Q6, ChangeWatch, with_detail
from wzcam.transport.protocol.types import Steering
from wzcam_hil.reference.signature import PATTERNS, signatures
from wzcam_target import Mode, Settings

Y, X = np.indices((32, 32))
THRESHOLD = with_detail(Steering(False, 0, 0, 0, 0, 0, 0), qp=32).far_threshold
REST = 7  # frames, which is enough for the blocks to settle and the frames to be still
MODES = {
    "live": {},
    "with a latency": {"latency": 0.3},
    "one way": {"feedback": False},
    "robust": {"feedback": False, "expect_loss": 0.05},
    "private": {"private": [(0, 0, 32, 32)], "privacy_key": bytes(range(32))},
}


def distances(before, after):
    first, second = (signatures(blocks, DETAIL_GAIN_Q6) for blocks in (before, after))
    return ((first - second) ** 2).sum(1)


def digit(rows):
    dots = np.array([[mark == "#" for mark in row] for row in rows.split()])
    return 16 + 219 * np.pad(dots, ((10, 17), (8, 21)))


CHANGES = {
    "a 2 becomes a 5": (digit("### ..# ### #.. ###"), digit("### #.. ### ..# ###")),
    "an upright wire moves": (160 - 60 * (X == 9), 160 - 60 * (X == 10)),
    "a level wire moves": (160 - 60 * (Y == 13), 160 - 60 * (Y == 14)),
    "upright stripes move": (110 + 30 * (X // 2 % 2), 110 + 30 * ((X + 1) // 2 % 2)),
    "level stripes swap": (110 + 20 * (Y % 2), 130 - 20 * (Y % 2)),
    "a checkerboard inverts": (110 + 20 * ((X + Y) % 2), 130 - 20 * ((X + Y) % 2)),
    "black and white squares invert": (255 * ((X + Y) % 2), 255 - 255 * ((X + Y) % 2)),
}


def shown(pictures, mode, tmp_path, qp=32):
    frames = [picture.round().astype(np.uint8) for picture in pictures]
    if mode == "stored":
        store(frames, tmp_path / "clip.wz", Settings(32, 32, qp=qp, mode=Mode.STORED))
        return [frame.planes[0] for frame in wzcam.play(tmp_path / "clip.wz")]
    return [frame.planes[0] for _, frame in wzcam.simulate(frames, qp=qp, **MODES[mode])]


def worst_block(first, second):
    return np.sqrt(((first - second) ** 2).reshape(4, 8, 4, 8).mean((1, 3)).max())


@pytest.mark.parametrize("mode", [*MODES, "stored"])
@pytest.mark.parametrize("change", CHANGES)
def test_a_change_that_keeps_the_means_shows_at_once(change, mode, tmp_path):
    before, after = CHANGES[change]
    assert not np.any((after - before).reshape(8, 4, 8, 4).sum((1, 3)))
    last = shown([before] * REST + [after], mode, tmp_path)[-1]
    assert worst_block(after, last) < 0.6 * worst_block(after, before)


@pytest.mark.parametrize("qp", [0, 20, 40])
def test_a_digit_shows_at_other_qps(qp, tmp_path):
    two, five = CHANGES["a 2 becomes a 5"]
    last = shown([two] * REST + [five], "live", tmp_path, qp)[-1]
    assert worst_block(five, last) < worst_block(two, last)


@pytest.mark.parametrize("change", CHANGES)
def test_a_frame_between_bases_shows_it_too(change):
    before, after = CHANGES[change]
    frames = [picture.astype(np.uint8) for picture in (before, after, before)]
    profile = wzcam.LayerSettings(("quality", "temporal"))
    between = [frame for _, frame in wzcam.simulate(frames, profile=profile)][1].planes[0]
    assert worst_block(after, between) < 0.6 * worst_block(after, before)


@pytest.mark.parametrize("mode", ["live", "stored", "private"])
def test_detail_that_fades_in_slowly_is_followed(mode, tmp_path):
    pictures = [128 + level * (-1.0) ** (X + Y // 2) for level in range(40)]
    assert max(map(worst_block, pictures, shown(pictures, mode, tmp_path))) < 16


@pytest.mark.parametrize(("rms", "most_missed"), [(12, 0.16), (16, 0.06), (24, 0.015), (40, 0.003)])
def test_the_chance_of_missing_a_random_change_that_keeps_the_means(rms, most_missed):
    rng = np.random.default_rng(rms)
    changes = rng.normal(size=(20_000, 2, 4, 2, 4))
    changes = (changes - changes.mean((2, 4), keepdims=True)).reshape(-1, 8, 8)
    changes *= rms / np.sqrt((changes**2).mean((1, 2), keepdims=True))
    before = 128 - changes / 2
    assert np.mean(distances(before, before + changes) <= THRESHOLD) < most_missed


@given(st.integers(0, 255), st.integers(0, 255))
def test_flat_blocks_are_told_apart_exactly(first, second):
    assert distances(np.full(64, first), np.full(64, second)) == 4 * (first - second) ** 2


def test_any_one_sample_that_changes_by_80_levels_is_seen():
    for sign in (1, -1):
        assert distances(np.full(64, 128), 128 + sign * 80 * np.eye(64)).min() > THRESHOLD


def unseen_change():
    """A dot in the first block moves between two samples that every pattern treats alike."""
    weights = PATTERNS[:, :4, :4].reshape(4, 16)
    twins = np.argwhere(np.triu((weights[:, :, None] == weights[:, None]).all(0), 1))[0]
    before, after = np.full((2, 32, 32), 20.0)
    before[divmod(twins[0], 4)] = after[divmod(twins[1], 4)] = 235
    return before, after


@pytest.mark.parametrize("mode", ["live", "with a latency"])
@pytest.mark.parametrize("beside", [(0, 8), (8, 0), (0, -8), (-8, 0)])
def test_a_missed_change_is_coded_with_the_change_beside_it(beside, mode, tmp_path):
    before, after = (np.roll(one, (8, 8), (0, 1)) for one in unseen_change())
    after[np.roll((Y < 8) & (X < 8), np.add(beside, 8), (0, 1))] += 40
    last = shown([before] * REST + [after] * 2, mode, tmp_path)[-1]
    assert worst_block(after, last) < 10


def test_a_change_that_the_signature_misses_lasts_until_the_refresh(tmp_path):
    before, after = unseen_change()
    pictures = shown([before] + [after] * 12, "one way", tmp_path)
    stale = [worst_block(before, one) < worst_block(after, one) for one in pictures]
    assert stale[1] and not stale[12]


def test_the_border_is_for_a_scene_that_rests_for_longer_than_its_camera_lags():
    grid = np.arange(400).reshape(20, 20)

    def wants_border(lag_frames, changes):
        watch = ChangeWatch(grid, lag_frames)
        for count in changes:
            header = SimpleNamespace(blocks=np.arange(count), settled=np.zeros(count, bool))
            header.steering = Steering(False, 0, 0, 0, 0, 0, 0)
            watch.observe(header)
        return watch.wants_border

    assert wants_border(0, []) and wants_border(0, [2, 0, 0, 0] * 3)
    assert not wants_border(0, [2] * 12)
    assert wants_border(15, [2, 0, 0, 0] * 4) and not wants_border(15, [2, 0, 0, 0] * 3)


def test_thresholds_rise_for_scattered_changes_but_not_for_a_digit_or_a_crowd():
    grid = np.arange(400).reshape(20, 20)
    watch = ChangeWatch(grid)

    def more_qp_after(blocks):
        header = SimpleNamespace(blocks=blocks.ravel(), settled=np.zeros(blocks.size, bool))
        header.steering = Steering(False, 0, 0, 0, 0, 0, 0)
        for _ in range(20):
            watch.observe(header)
        return watch.more_qp

    scattered = grid[:6:2, ::4]
    assert more_qp_after(grid[3, 3:4]) < 0
    assert not more_qp_after(np.append(scattered, grid[10:]))
    assert more_qp_after(scattered) > 0
    assert more_qp_after(grid[:0]) < 0
