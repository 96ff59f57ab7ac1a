"""What the host's prediction finds in synthetic scenes, and what it must never make up."""

from dataclasses import replace

import numpy as np
import pytest
from coded_by_hand import coded, in_steps, replayed, texture
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from wzcam.codec import decoder, side_information, transform
from wzcam.codec.effort import Effort
from wzcam.codec.networks import networks_for
from wzcam.codec.predictor import SlicePredictor
from wzcam.codec.scene import Scene
from wzcam.transport.protocol.layout import BlockLayout

WORLD = texture(3, 400, 440)


def view(down=0, across=0, height=176, width=208):
    return WORLD[110 + down :, 110 + across :][:height, :width]


@pytest.mark.parametrize("vector", [(3, -20), (-41, 7), (58, 0), (0, -63), (33, 50)])
def test_motion_of_up_to_64_samples_is_found_at_once(vector):
    (_, moved), _, found = replayed([view(), view(*vector)])
    (_, cut), _, _ = replayed([view(), texture(4, 176, 208)])
    inside = found._scene.luma_blocks[8:-8, 8:-8]
    assert np.median(found._scene.vectors[1][inside], (0, 1)) == pytest.approx(vector, abs=0.3)
    assert moved < 0.8 * cut


def test_a_camera_that_stops_after_a_fast_pan_is_followed():
    pictures = [view(0, across) for across in (-100, -50, 0, 1, 2)]
    bits, _, _ = replayed(pictures)
    assert bits[3] < 1.6 * replayed(pictures[2:])[0][1]


def test_a_zoom_and_a_turn_cost_less_for_stretching_each_block(monkeypatch):
    def turned(number):
        turn = np.exp((0.05 + 0.06j) * number)
        matrix = np.array([[turn.real, -turn.imag], [turn.imag, turn.real]])
        mapping = np.column_stack([matrix, 200 - matrix @ [64, 64]]).ravel().tolist()
        world = Image.fromarray(WORLD.astype(np.float32))
        moved = world.transform(
            (128, 128), Image.Transform.AFFINE, mapping, Image.Resampling.BICUBIC
        )
        return np.asarray(moved)

    pictures = [turned(number) for number in range(4)]
    bits, _, _ = replayed(pictures, qp=26)
    assert bits[3] < 0.7 * bits[0]
    monkeypatch.setattr(side_information, "STEEPEST_SLOPE", 0)
    assert sum(bits) < sum(replayed(pictures, qp=26)[0])


@pytest.mark.parametrize("gain", [0.6, 1.3])
def test_a_change_of_light_does_not_hide_the_motion(gain):
    _, _, found = replayed([0.8 * view(), 0.8 * gain * view(5, -7)])
    errors = abs(found._scene.vectors[1] - [5, -7]).max(1)
    assert np.mean(errors < 0.5) > 0.8


def test_a_cut_costs_less_with_spatial_prediction(monkeypatch):
    y, x = np.indices((128, 160))
    discs = sum(45.0 * (np.hypot(y - 25 * n, x - 30 * n) < 41 + 3 * n) for n in range(1, 5))
    pictures = [view(0, 0, 128, 160), 40 + discs]
    with_it = replayed(pictures)[0][1]
    without = replace(networks_for(Effort.DEFAULT), coarse=None, detail=None)
    monkeypatch.setattr(decoder, "networks_for", lambda _: without)
    assert with_it < 0.96 * replayed(pictures)[0][1]


def test_block_means_that_are_known_predict_those_between_them():
    header, indices = coded(view(), 32, 0)
    scene = Scene(BlockLayout(208, 176, False))
    predictor = SlicePredictor(header, scene, networks_for(Effort.DEFAULT))
    first, ahead = predictor.predict(slice(0, 1)), np.arange(len(indices)) % 3 > 0
    revised = predictor.revise(first, np.where(ahead[:, None], indices[:, :1], 0), ahead)
    predictor.indices[0, : len(indices)] = indices[:, 0]
    before, after = (
        m.posterior(predictor.indices[:1])[2, 0, : len(ahead)] for m in (first, revised)
    )
    assert (after[ahead] == before[ahead]).all()
    assert after[~ahead].mean() < 0.9 * before[~ahead].mean()


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(24, 51), st.sampled_from(Effort))
def test_no_network_takes_a_coefficient_out_of_its_verified_bin(seed, qp, effort):
    """Whatever the last picture suggests, what is shown would be coded as the source was."""
    rng = np.random.default_rng(seed)
    pictures = [texture(seed, 48, 64) / 2 + 64 for _ in range(3)]
    for picture in pictures[1:]:
        picture[rng.random(picture.shape) < 0.02] += 40
    _, decoded, _ = replayed(pictures, qp, effort)
    rounding_to_bytes = 1.5 / transform.steps(qp)
    for number, (picture, shown) in enumerate(zip(pictures, decoded, strict=True)):
        steps, indices = in_steps(shown, qp), coded(picture, qp, number)[1]
        outwards = np.where(indices, (steps - indices) * np.sign(indices), abs(steps))
        assert (outwards < 1 - transform.ROUNDING + rounding_to_bytes).all()
        assert (outwards > -transform.ROUNDING - rounding_to_bytes).all()
