"""The host steers above sensor noise and flicker, and leaves every other scene alone."""

import json
from functools import cache

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from wzcam.camera.simulation import HostSetup, simulate
from wzcam.codec.noise.steering import MOST_THRESHOLD
from wzcam.tools.cli import main
from wzcam.transport.protocol.types import Controls
from wzcam_hil.reference import ReleasedEncoder
from wzcam_target import Settings

WIDTH, HEIGHT = 128, 96
DAY_QP = 30  # of a block at rest, at the default qp


def field(seed, blur, deviation, shape=(HEIGHT, WIDTH)):
    white = np.random.default_rng(seed).normal(size=np.add(shape, blur - 1))
    return deviation * blur * sliding_window_view(white, (blur, blur)).mean((2, 3))


def room(count):
    """Walls, some furniture, and someone who walks to and fro."""
    y, x = np.indices((HEIGHT, WIDTH))
    frames = np.tile(90 + x / 4 + 35 * (field(0, 21, 1) > 0.6), (count, 1, 1))
    for n, frame in enumerate(frames):
        frame[(np.abs(x - 20 - abs(2 * n % 160 - 80)) < 6) & (np.abs(y - 60) < 14)] = 40
    return frames


def noisy(frames, levels):
    return frames + np.random.default_rng(1).normal(0, levels, frames.shape)


def flickering(frames, depth=0.04):
    return frames * (1 + depth * np.sin(1.4 * np.arange(len(frames))))[:, None, None]


def play(frames, on=True, released=False, pace=False, **options):
    settings = Settings(WIDTH, HEIGHT, **options)
    sources = list(frames.round().clip(0, 255).astype(np.uint8))
    host = HostSetup(controls=Controls(noise_steering=on))
    board = ReleasedEncoder(settings) if released else None
    return [frame for _, frame in simulate(sources, settings, host=host, board=board, pace=pace)]


def late_bytes(frames):
    return sum(frame.size_bytes for frame in frames[-20:])


def steerings(frames):
    return [frame.verified[0][0].steering for frame in frames if frame.verified]


@cache
def by_day():
    return play(room(40))


def clean_bytes():
    return late_bytes(by_day())


@pytest.mark.parametrize("levels", [3, 4, 5, 8, 16])
def test_noise_has_no_cliff(levels):
    frames = play(noisy(room(40), levels))
    assert late_bytes(frames) < 3 * clean_bytes()
    clean, got = (np.var(each[-1].planes[0] - room(40)[-1]) for each in (by_day(), frames))
    assert got - clean < levels**2 / 2
    assert max(each.far_threshold for each in steerings(frames)) <= MOST_THRESHOLD


def test_it_can_be_turned_off():
    frames = play(noisy(room(24), 8), on=False)
    assert {each.qp_settled for each in steerings(frames[1:])} == {DAY_QP}
    assert late_bytes(frames) > 6 * clean_bytes()


def test_the_command_line_turns_it_off(tmp_path, capfd):
    clip = tmp_path / f"night_{WIDTH}x{HEIGHT}.y4m"
    frames = (b"FRAME\n" + f.astype(np.uint8).tobytes() for f in noisy(room(10), 8).clip(0, 255))
    clip.write_bytes(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F15:1 Cmono\n".encode() + b"".join(frames))
    sizes = []
    for flags in ([], ["--no-noise-steering"]):
        assert main(["simulate", str(clip), "--json", *flags]) == 0
        sizes.append(json.loads(capfd.readouterr().out)["cameras"][0]["bytes"])
    assert sizes[0] < 0.8 * sizes[1]


def test_a_released_board_is_steered():
    on, off = (play(noisy(room(9), 10), each, released=True) for each in (True, False))
    assert 5 * sum(f.size_bytes for f in on[-1:]) < sum(f.size_bytes for f in off[-1:])


def test_a_sleeping_camera_is_steered():
    frames = play(noisy(room(130), 8), pace=True, latency_ms=1000)
    assert sum(frame.size_bytes for frame in frames[-30:]) < 3 * 1.5 * clean_bytes()


def test_flicker_is_skipped_at_the_same_qp():
    frames = play(flickering(room(40)))
    assert late_bytes(frames) < 2 * clean_bytes() < late_bytes(play(flickering(room(40)), False))
    assert steerings(frames)[-1].qp_settled == DAY_QP


def test_an_exposure_step_is_shown_at_once_and_raises_nothing():
    scene = room(30)
    scene[12:] *= 1.25
    frames = play(scene)
    assert abs(np.mean(frames[12].planes[0] - scene[12])) < 1
    assert len({(each.qp_settled, each.far_threshold) for each in steerings(frames[10:])}) == 1


def texture(count):
    return np.tile(128 + field(2, 1, 12), (count, 1, 1))


def pan(count):
    wide = 128 + field(3, 2, 12, (HEIGHT, 200)) + field(4, 7, 25, (HEIGHT, 200))
    return np.array([wide[:, n : n + WIDTH] for n in range(count)])


def water(count):
    ripples = [field(seed, 5, 8) for seed in range(count + 2)]
    return 128 + np.array([sum(ripples[n : n + 3]) / 2 for n in range(count)])


def foliage(count):
    frames = room(count)
    frames[:, :, : WIDTH // 2] += noisy(np.zeros((count, HEIGHT, WIDTH // 2)), 12)
    return frames


@pytest.mark.parametrize("scene", [room, texture, pan, water, foliage])
def test_other_change_is_not_taken_for_noise(scene):
    assert steerings(play(scene(12))) == steerings(play(scene(12), on=False))


@pytest.mark.parametrize("still", [False, True], ids=["busy", "silent"])
def test_the_steering_comes_down_when_the_noise_ends(still):
    scene = room(1).repeat(150, 0) if still else room(150)
    scene[:20] = noisy(scene[:20], 10)
    scene[140:, :16, :16] += 60
    frames = play(scene, pace=True)
    assert steerings(frames[:20])[-1].qp_settled > DAY_QP + 4
    assert steerings(frames[140:])[0].qp_settled == DAY_QP
    assert np.std(frames[-1].planes[0] - scene[-1]) < 0.8 * np.std(
        frames[19].planes[0] - room(20)[19 * (not still)]
    )


SEGMENTS = ["abcdef", "bc", "abdeg", "abcdg", "bcfg", "acdfg", "acdefg", "abc", "abcdefg", "abcdfg"]
BARS = {
    "a": np.s_[:2, :],
    "b": np.s_[:8, 7:],
    "c": np.s_[7:, 7:],
    "d": np.s_[13:, :],
    "e": np.s_[7:, :2],
    "f": np.s_[:8, :2],
    "g": np.s_[7:9, :],
}


@pytest.mark.parametrize("disturb", [lambda f: noisy(f, 8), flickering], ids=["noise", "flicker"])
def test_a_meter_goes_on_counting(disturb):
    readings = room(1).repeat(10, 0)
    readings[:, 16:48, 16:48] = 140
    for reading, lit in zip(readings, SEGMENTS, strict=True):
        for bar in lit:
            reading[27:42, 29:38][BARS[bar]] = 70
    numbers = [0] * 15 + list(np.arange(10).repeat(5))
    frames = play(disturb(readings[numbers]))
    assert steerings(frames[:20])[-1].far_threshold > 200
    errors = [((readings - f.planes[0])[:, 27:42, 29:38] ** 2).sum((1, 2)) for f in frames[17::5]]
    assert list(np.argmin(errors, axis=1)) == list(range(10))
