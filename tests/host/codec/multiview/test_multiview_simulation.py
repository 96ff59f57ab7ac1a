"""`simulate --multiview` and `simulate_together`, on the synthetic rig."""

import json
from fractions import Fraction
from functools import cache
from itertools import cycle, islice

import numpy as np
import pytest

import wzcam
from wzcam.media.video.scene.rig import render_rig
from wzcam.tools.cli import main
from wzcam.transport.link.keys import create_key_file

SIZE = (128, 96)


@cache
def views():
    return render_rig(2, 4, SIZE).views


def clip(path, frames, rate=15):
    height, width = frames[0][0].shape
    with wzcam.VideoOutput(path) as output:
        for planes in frames:
            output.write(planes, wzcam.VideoFormat(width, height, False, Fraction(rate)))
    return path


@pytest.fixture
def simulate(capsys):
    def run(*arguments):
        assert main(["simulate", *map(str, arguments), "--json", "-q"]) == 0
        return json.loads(capsys.readouterr().out)["cameras"]

    return run


@pytest.fixture
def pair(tmp_path):
    return [clip(tmp_path / f"{place}.y4m", frames) for place, frames in enumerate(views())]


def test_the_first_camera_is_as_if_alone_and_the_second_needs_less(simulate, pair, tmp_path):
    create_key_file(tmp_path / "key")
    flags = [*pair, "--loss", 0.05, "--seed", 3, "--key-file", tmp_path / "key"]
    alone = simulate(*flags)
    joint = simulate(*flags, "--multiview", "--record", tmp_path / "both.wz")
    assert joint[0] == {**alone[0], "helped_by": {}}
    assert joint[1]["bytes"] < 0.9 * alone[1]["bytes"] and joint[1]["helped_by"]["camera1"] > 0.05
    assert joint[1]["psnr_y"] > alone[1]["psnr_y"] - 0.1
    assert simulate(*flags, "--multiview") == joint
    played = [frame.planes for frame in wzcam.play(tmp_path / "both.wz", refine=False)]
    assert min(map(wzcam.psnr, views()[0] + views()[1], played)) > 30 and len(played) == 8
    assert not [path for path in tmp_path.iterdir() if path.is_dir()]


def test_cameras_of_other_sizes_rates_lengths_and_scenes_are_all_decoded(simulate, tmp_path):
    still = clip(tmp_path / "still.y4m", views()[0][:1], rate=1000)
    slow = clip(tmp_path / "slow.y4m", views()[1][::2], rate=7.5)
    found = simulate(still, "scene", slow, "--size", "64x48", "--frames", 5, "--multiview")
    assert [camera["frames"] for camera in found] == [1, 5, 2]
    assert min(camera["psnr_y"] for camera in found) > 30
    assert found[1]["helped_by"] == {"camera1": 0} and found[2]["helped_by"]["camera1"] > 0


def test_what_is_private_in_one_camera_does_not_reach_another(simulate, pair, tmp_path):
    create_key_file(tmp_path / "key")
    flags = ["--multiview", "--private", "32,32,32,32", "--privacy-key", tmp_path / "key"]
    changed = [(planes[0].copy(),) for planes in views()[0]]
    for (luma,) in changed:
        luma[32:64, 32:64] = 255 - luma[32:64, 32:64]
    other = clip(tmp_path / "changed.y4m", changed)
    one = simulate(*pair, *flags, "-o", tmp_path / "one.y4m")
    two = simulate(other, pair[1], *flags, "-o", tmp_path / "two.y4m")
    assert min(one[0]["psnr_y"], two[0]["psnr_y"]) > 30 and one[1]["helped_by"]["camera1"] > 0
    assert one[1] == two[1]
    assert len({(tmp_path / f"{name}-camera2.y4m").read_bytes() for name in ("one", "two")}) == 1


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ([], "two sources"),
        (
            ["scene", "--no-feedback"],
            "with --no-feedback: without feedback, a camera sends the same bits",
        ),
        (
            ["scene", "--layers", "quality"],
            "with --layers: without feedback, a camera sends the same bits",
        ),
    ],
)
def test_what_makes_no_sense_is_refused(arguments, reason, capsys):
    assert main(["simulate", "scene", *arguments, "--multiview"]) != 0
    assert reason in capsys.readouterr().err


def test_endless_cameras_are_read_only_as_they_are_needed():
    read = [0, 0]

    def endless(place):
        for planes in cycle(views()[place]):
            read[place] += 1
            yield planes[0][32:64, 48:80] ^ read[place] % 2 * 16

    places = []
    for place, source, frame in islice(wzcam.simulate_together([endless(0), endless(1)]), 20):
        crop = views()[place][frame.number % 4][0][32:64, 48:80]
        assert np.array_equal(source[0], crop ^ (frame.number + 1) % 2 * 16)
        assert set(frame.helped_by) == ({"camera1"} if place else set())
        places.append(place)
    assert places.count(1) >= 8 and max(read) <= 10 + 7  # a camera leads by its window


def test_endless_cameras_on_a_scene_that_never_changes_still_give_frames():
    def endless(place):
        yield from [views()[place][0][0][:32, :32]] * 2000
        pytest.fail("it was read far ahead of its frames")

    shown = islice(wzcam.simulate_together([endless(0), endless(1)]), 20)
    assert {place for place, _, frame in shown if frame.still} == {0, 1}
