import json
import shutil
import subprocess
import sys
from functools import cache
from statistics import fmean

import numpy as np
import pytest
from PIL import Image

from wzcam.camera.description import settings_for
from wzcam.camera.simulation import simulate
from wzcam.media.metrics import bd_psnr, psnr
from wzcam.media.video import open_source
from wzcam.papers.classic.encoder import ClassicCamera
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.tools.bench import stills, x264
from wzcam.tools.bench.picture import setting_for_rate
from wzcam.tools.bench.points import Clip, measure_rival
from wzcam.tools.bench.quality import QualityMeter
from wzcam.tools.bench.rivals import RIVALS, default_rivals
from wzcam.tools.cli import main

SMALL = ["bench", "rd", "--size", "64x48", "--frames", "4"]


@cache
def scene(size=(96, 64), frames=4, gray=False):
    with open_source("scene", size=size, frames=frames, gray=gray) as source:
        return Clip(source.name, source.format, list(source))


def total_bytes(coded):
    return sum(size for size, _ in coded)


@pytest.mark.parametrize("gray", [True, False])
@pytest.mark.parametrize("name", default_rivals())
def test_each_rival_buys_quality_with_bits_at_an_odd_size(name, gray):
    clip, rival = scene((97, 65), gray=gray), RIVALS[name]
    low, high = (measure_rival(clip, rival, rival.curve_settings[end])[0] for end in (1, -1))
    assert low.kbps < high.kbps and low.ssim < high.ssim <= 1
    assert 15 < low.psnr < high.psnr > 33


def test_classic_is_opt_in_and_counts_every_byte():
    assert "classic" not in default_rivals()
    clip = scene((97, 65), gray=True)
    settings = settings_for(clip.video)
    camera = ClassicCamera(settings, ClassicSettings(qi=1))
    *_, (_, last) = simulate(map(clip.video.pack, clip.frames), settings, board=camera)
    low, high = (measure_rival(clip, RIVALS["classic"], matrix)[0] for matrix in (1, 4))
    assert low.kbps == clip.kbps(last.stats.bytes_received) < high.kbps
    assert low.on_air_kbps > clip.kbps(last.stats.bytes_received + 28 * last.stats.packets_sent)
    assert 25 < low.psnr < high.psnr


def test_jpeg_headers_are_left_out():
    flat = [(np.full((16, 16), 128, np.uint8),)]
    assert total_bytes(stills.code_jpeg(flat, 50)) < 20
    assert total_bytes(stills.code_jpeg2000(flat, 500)) < 20
    assert 0 < total_bytes(stills.code_jpeg_xr(flat, 30)) < 20


def test_no_motion_gains_from_a_still_scene_and_nothing_from_a_pan():
    (luma,) = scene((160, 96), 1, gray=True).frames[0]
    still, pan = ([(luma[:, step * n :][:, :96],) for n in range(6)] for step in (0, 6))
    assert total_bytes(x264.code_no_motion(still, 30)) < total_bytes(x264.code_intra(still, 30)) / 3
    assert total_bytes(x264.code_no_motion(pan, 30)) > 2 * total_bytes(x264.code_medium(pan, 30))


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg command")
def test_x264_sizes_agree_with_the_ffmpeg_command():
    clip = scene(frames=10)
    command = (
        "ffmpeg -v error -f rawvideo -s 96x64 -i - -c:v libx264 -preset ultrafast -tune psnr "
        "-qp 28 -x264-params ipratio=2.5 -threads 1 -bsf:v filter_units=remove_types=6 -f h264 -"
    )
    raw = b"".join(map(clip.video.pack, clip.frames))
    stream = subprocess.check_output(command.split(), input=raw)
    assert total_bytes(x264.code_ultrafast(clip.frames, 28)) == pytest.approx(len(stream), rel=0.02)


def test_equal_rate_gives_the_rival_no_fewer_bits():
    clip, jpeg = scene(), RIVALS["jpeg"]
    kbps = measure_rival(clip, jpeg, 40)[0].on_air_kbps
    assert setting_for_rate(clip, jpeg, kbps) == 40
    assert setting_for_rate(clip, jpeg, kbps + 1e-6) == 41
    assert setting_for_rate(clip, jpeg, 1e9) == 100


def test_the_summarys_jpeg_estimate_finds_jpegs_own_size():
    clip, meter = scene(frames=70), QualityMeter()
    sizes, pictures = zip(*stills.code_jpeg(clip.frames, 45), strict=True)
    for pair in zip(clip.frames, pictures, strict=True):
        meter.add(*pair)
    assert meter.result().psnr == pytest.approx(fmean(map(psnr, clip.frames, pictures)))
    assert meter.result().jpeg_bytes == pytest.approx(sum(sizes), rel=0.02)


def test_json_accounts_for_every_bit_and_the_pictures_are_drawn(tmp_path, capsys):
    plot, picture = tmp_path / "plot.png", tmp_path / "picture.png"
    assert main([*SMALL, "--json", "--plot", str(plot), "--picture", str(picture)]) == 0
    (result,) = json.loads(capsys.readouterr().out)["clips"]
    assert list(result["curves"]) == ["wzcam", *default_rivals()]
    assert result["bd_rate"]["jpeg"] < result["bd_rate_on_air"]["jpeg"] < -15
    assert result["bd_rate"]["jpeg"] < -30
    for point in result["curves"]["wzcam"]:
        bits = sum(point["costs"]["bits"].values())
        assert point["kbps"] == pytest.approx(bits * 15 / 4 / 1000)
    for path in (plot, picture):
        with Image.open(path) as image:
            assert np.asarray(image).std() > 10


def test_a_latency_saves_headers_for_wzcam_and_its_rivals_alike(capsys):
    def headers(*options):
        assert main([*SMALL, "--frames=30", "--qp=32", "--against=jpeg", "--json", *options]) == 0
        curves = json.loads(capsys.readouterr().out)["clips"][0]["curves"]
        return [points[0]["on_air_kbps"] - points[0]["kbps"] for points in curves.values()]

    live, gathered = headers(), headers("--latency", "1")
    assert live[1] == pytest.approx(15 * 28 * 8 / 1000)
    assert 0 < gathered[0] < live[0] and 0 < gathered[1] < live[1] / 4


def test_one_point_gives_a_table_without_bd_rates(capsys):
    assert main([*SMALL, "--qp", "30", "--against", "jpeg"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["wzcam", "qp", "30"] in rows
    assert next(row for row in rows if row[:1] == ["jpeg"])[1:3] == ["-", "-"]


def test_bd_psnr_is_the_mean_gap_where_the_rates_overlap():
    anchor = [(100, 30.0), (200, 34.0), (400, 38.0)]
    assert bd_psnr(anchor, [(200, 35.0), (800, 45.0)]) == pytest.approx(1.5)
    assert bd_psnr(anchor, [(500, 35.0), (800, 45.0)]) is None


def test_key_frames_are_compared_with_jpeg(capsys):
    assert main([*SMALL, "--frames", "1", "--key-frames", "--json"]) == 0
    (result,) = json.loads(capsys.readouterr().out)["clips"]
    rows = {row["codec"]: row for row in result["rows"]}
    assert list(rows) == ["jpeg", "jpeg2000", "jpeg-xr", "h264"]
    assert rows["jpeg"]["bd_psnr"] == rows["jpeg"]["bd_rate"] == 0
    assert rows["h264"]["bd_psnr"] > 1 and rows["h264"]["bd_rate"] < -20


@pytest.mark.parametrize(
    "option", ["--loss", "--latency=1", "--against=jpeg", "--plot=a.png", "--picture=a.png"]
)
def test_key_frames_refuse_what_they_would_ignore(option, capsys):
    assert main([*SMALL, "--key-frames", option]) == 1
    assert option.split("=")[0] in capsys.readouterr().err


def test_jpeg_xr_is_left_out_or_refused_without_its_library(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "imagecodecs", None)
    assert "jpeg-xr" not in default_rivals()
    assert main([*SMALL, "--frames", "1", "--key-frames", "--qp", "30"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[3:]]
    assert [row[:3] for row in rows] == [[name, "-", "-"] for name in ("jpeg", "jpeg2000", "h264")]
    assert main([*SMALL, "--against", "jpeg-xr"]) == 1
    assert "wzcam[jpeg-xr]" in capsys.readouterr().err
