"""`wzcam bench multiview`"""

import json
import sys
from functools import partial

import numpy as np
import pytest
from PIL import Image

from wzcam.media.metrics import psnr
from wzcam.media.video import VideoFormat
from wzcam.media.video.scene.rig import render_rig
from wzcam.papers.bench.claims.runs import run
from wzcam.papers.bench.multiview import scenes
from wzcam.papers.bench.multiview.coding import Decoder
from wzcam.papers.bench.multiview.frames import wyner_ziv_frames
from wzcam.papers.bench.multiview.runs import METHODS
from wzcam.papers.bench.multiview.scenes import read_folder
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.sources.guesses import temporal
from wzcam.tools.bench.points import Clip
from wzcam.tools.cli import main

COMMAND = ["bench", "multiview", "-q", "--qi", "1"]


@pytest.fixture(autouse=True)
def small_rig(monkeypatch):
    monkeypatch.setattr(scenes, "render_rig", partial(render_rig, size=(112, 80)))


def write_view(folder, number, frames, rate=15):
    rows, columns = frames[0][0].shape
    header = f"YUV4MPEG2 W{columns} H{rows} F{rate}:1 Cmono\n".encode()
    data = b"".join(b"FRAME\n" + planes[0].tobytes() for planes in frames)
    (folder / f"view{number}.y4m").write_bytes(header + data)


def levels(values, shape=(20, 36)):
    return [(np.full(shape, value, np.uint8),) for value in values]


def test_the_rig_gives_every_figure_a_page_and_a_picture(tmp_path, capsys):
    page, picture = tmp_path / "page.md", tmp_path / "guesses.png"
    outputs = ["-o", str(page), "--picture", str(picture), "--json"]
    assert main([*COMMAND, "--frames", "5", *outputs]) == 0
    (scene,) = json.loads(capsys.readouterr().out)["scenes"]
    methods = scene["methods"]
    assert scene["name"] == "synthetic rig" and tuple(methods) == METHODS
    assert 0 < methods["DCVP"]["bits"] < methods["unmoved neighbours"]["bits"]
    assert methods["IMSI"]["bits"] == methods["MVME"]["bits"]
    assert methods["IMSI"]["psnr"] > methods["MVME"]["psnr"] > methods["MVME"]["guess_psnr"]
    assert methods["camera's mask with DCVP"]["mask_bits"] > 0
    assert max(methods, key=lambda name: methods[name]["guess_psnr"]) == "ideal: all"
    assert sum(scene["ideal_shares"].values()) == pytest.approx(1)
    assert f"| DCVP | {methods['DCVP']['guess_psnr']:.2f} |" in page.read_text()
    assert "](guesses.png)" in page.read_text()
    assert np.asarray(Image.open(picture)).std() > 20


def test_the_anchor_costs_what_the_classic_profile_spends():
    scene, settings = scenes.synthetic(3), ClassicSettings()
    (frame,) = wyner_ziv_frames(scene, settings)
    decoded = Decoder(settings).decode(frame.coded, temporal(frame.around))
    real = run(Clip("", VideoFormat(112, 80, colour=False), scene.views[0]), settings)
    assert decoded.parity_bits == real.parity_bits > 0
    assert psnr(frame.original, decoded.picture) == real.wyner_ziv_psnr


def test_what_the_host_knows_does_not_depend_on_the_frame():
    scene, settings = scenes.synthetic(5), ClassicSettings()
    (frame,) = wyner_ziv_frames(scene, settings)
    scene.views[0][frame.time] = (255 - frame.original[0],)
    (other,) = wyner_ziv_frames(scene, settings)
    for place, planes in frame.around.pictures.items():
        assert np.array_equal(planes, other.around.pictures[place])
    assert 0 not in frame.around.depths


def test_stills_use_a_disparity_map_and_skip_what_needs_time(tmp_path, capsys):
    rig = render_rig(4, 1, (120, 72))
    for number, view in enumerate(rig.views):
        write_view(tmp_path, number, view)
    disparity = 2 * 4 * 120 * 0.1 / rig.depths[1][0]  # at twice the size, over four cameras
    full = np.pad(np.rint(disparity).astype(np.uint8).repeat(2, 0).repeat(2, 1), (0, 9))
    Image.fromarray(full).save(tmp_path / "disp1_fullsize.png")
    assert main([*COMMAND, str(tmp_path), "--json"]) == 0
    (scene,) = json.loads(capsys.readouterr().out)["scenes"]
    quality = {name: figures["guess_psnr"] for name, figures in scene["methods"].items()}
    assert (scene["camera"], scene["beside"]) == ("view2", ["view1", "view3"])
    assert quality["VSP"] > quality["homography, average"] > quality["unmoved neighbours"] + 2
    assert scene["skipped"]["temporal"] == "needs a frame before and a frame after"


def test_cameras_that_differ_are_brought_together(tmp_path):
    write_view(tmp_path, 9, levels(range(7), (40, 72)), rate=30)
    write_view(tmp_path, 10, levels(range(9)))
    scene = read_folder(str(tmp_path), 9, (".y4m",))
    assert [planes[0][19, 35] for planes in scene.views[-1]] == [0, 2, 4, 6]
    assert scene.notes == [
        "view9 is resized from 72x40 to 36x20",
        "view9 has 30 frames/s, not 15, and is paired by time",
        "view9 ends early, so all stop at frame 4",
    ]


@pytest.mark.parametrize("frames", [1, 3])
def test_two_blank_cameras_work_without_opencv(frames, tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    for number in range(2):
        write_view(tmp_path, number, levels([90] * frames))
    assert main([*COMMAND, str(tmp_path)]) == 0
    out, err = capsys.readouterr()
    assert "| IMSI |" in out and "needs a camera on each side" in out
    assert err.count("\n") == 1 and "wzcam[multiview]" in err


@pytest.mark.parametrize(
    ("files", "words", "message"),
    [
        ({}, ["nowhere"], "is not a folder"),
        ({}, ["."], "two cameras or more"),
        ({"view0.mkv": b""}, ["."], "the same camera"),
        ({"view1.y4m": b""}, ["."], "is empty"),
        ({"view1.y4m": None, "disp0_fullsize.png": b"no"}, ["."], "cannot be read"),
        ({}, [".", "-o", "view0.y4m"], "overwrite"),
        ({}, ["--picture", "a.gif"], "must end in"),
        ({}, ["--picture", "a.png", "-o", "a.png"], "different files"),
    ],
)
def test_bad_input_gets_one_line(files, words, message, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_view(tmp_path, 0, levels([1]))
    for name, data in files.items():
        (tmp_path / name).write_bytes(
            (tmp_path / "view0.y4m").read_bytes() if data is None else data
        )
    assert main([*COMMAND, *words]) == 1
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
