"""Private regions in recordings and stored streams, and on the command line."""

import json
from itertools import count

import numpy as np
import pytest

import wzcam
from wzcam.media.metrics import plane_psnr
from wzcam.modes.privacy.restorer import WRONG_KEY
from wzcam.recording.writer import SegmentWriter
from wzcam.tools.cli import main
from wzcam.transport.link.keys import create_key_file
from wzcam_hil.harness import frames as scenes

KEY, OTHER = bytes(range(32)), bytes(range(1, 33))
INSIDE = np.s_[8:24, 8:40]
OPTIONS = {"private": [(8, 8, 32, 16)], "privacy_key": KEY, "qp": 26, "rate": 1}
PICTURES = scenes.moving(48, 32)
CLIP = [next(PICTURES)[0] for _ in range(13)]


def is_restored(frame):
    source = CLIP[frame.number][INSIDE]
    return plane_psnr(source, frame.planes[0][INSIDE]) > 30 and not frame.concealed


@pytest.mark.parametrize("feedback", [True, False])
@pytest.mark.parametrize("keyless_host", [True, False])
def test_a_recording_keeps_a_region_protected(tmp_path, feedback, keyless_host):
    path, log = tmp_path / "door.wzr", []
    options = {"record": path, "feedback": feedback, "keyless_host": keyless_host}
    live = [frame for _, frame in wzcam.simulate(CLIP[:8], **OPTIONS, **options)]
    for key in (None, OTHER):
        played = list(wzcam.play(path, privacy_key=key, on_log=log.append))
        assert len(played) == 8 and all(f.hidden and not f.planes[0][INSIDE].any() for f in played)
    assert log == [WRONG_KEY]
    played = list(wzcam.play(path, privacy_key=KEY))
    assert all(map(is_restored, played))
    assert (wzcam.psnr(played[-1].planes, live[-1].planes) > 40) != keyless_host
    assert [is_restored(f) for f in wzcam.play(path, start=6, privacy_key=KEY)] == [True] * 2


def test_each_segment_is_restored_alone_and_joined(tmp_path):
    writer = SegmentWriter(tmp_path / "door", 1, clock=count(10**9).__next__)
    list(wzcam.simulate(CLIP, **OPTIONS, record=writer, keyless_host=True))
    segments, joined = sorted((tmp_path / "door").iterdir()), tmp_path / "day.wzr"
    joined.write_bytes(b"".join(path.read_bytes() for path in segments))
    assert len(segments) == 3
    for path in [*segments, joined]:
        played = list(wzcam.play(path, privacy_key=KEY))
        assert played and all(map(is_restored, played))
    assert len(played) == len(CLIP)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with wzcam.VideoOutput("in.y4m") as output:
        for picture in CLIP:
            output.write((picture,), wzcam.VideoFormat(48, 32, colour=False))
    create_key_file("right")
    create_key_file("wrong")
    return tmp_path


def command(line):
    return main([*line.split(), "-q"])


def test_a_stored_stream_is_restored_and_heals(folder, capsys):
    assert not command(
        "encode in.y4m -o f.wz --qp 26 --refresh 6 --private 8,8,32,16 --privacy-key right"
    )
    for key, restored in (("right", True), ("wrong", False)):
        assert not command(f"decode f.wz -o {key}.y4m --start 0.6 --privacy-key {key}")
        with wzcam.open_source(f"{key}.y4m") as source:
            shown = list(source)[-1][0]
        assert (plane_psnr(CLIP[-1][INSIDE], shown[INSIDE]) > 30) == restored
        assert capsys.readouterr().err.count(WRONG_KEY) == (not restored)
    assert not main(["info", "f.wz", "--json"])
    assert json.loads(capsys.readouterr().out)["streams"][0]["private_bytes"] > 100

    chunks = [chunk for chunk in (folder / "f.wz").read_bytes().split(b"\0") if chunk]
    chunks.remove([chunk for chunk in chunks if chunk[1] & 0xE0 == 0xC0][1])
    (folder / "f.wz").write_bytes(b"\0".join([b"", *chunks, b""]))
    played = wzcam.play("f.wz", privacy_key=wzcam.read_key("right"))
    assert [frame.number for frame in played if frame.concealed] == [2, 3, 4, 5]


def test_scaling_smears_nothing_out_of_a_region(folder):
    views = []
    for level in (0, 255):
        planes = CLIP[0].copy(), *np.full((2, 16, 24), 128, np.uint8)
        planes[0][:, 24:] = planes[1][:, 12:] = level
        with wzcam.VideoOutput(f"{level}.y4m") as output:
            output.write(planes, wzcam.VideoFormat(48, 32, colour=True))
        options = "--qp 4 --scale 96x64 --private 48,0,48,64 --privacy-key right"
        assert not command(f"encode {level}.y4m -o f.wz {options}")
        views.append([plane.tobytes() for frame in wzcam.play("f.wz") for plane in frame.planes])
    assert views[0] == views[1]


def test_simulate_shows_either_hosts_view(folder, capsys):
    psnrs = []
    for view in ("", "--keyless-host"):
        options = f"--private 0,0,8,8 --private 8,8,32,16 --privacy-key right {view}"
        assert not command(f"simulate in.y4m --frames 2 --json {options}")
        psnrs.append(json.loads(capsys.readouterr().out)["cameras"][0]["psnr"])
    assert psnrs[0] > 30 > 15 > psnrs[1]
    assert command("simulate in.y4m --keyless-host") == 1
    assert "needs --private" in capsys.readouterr().err


@pytest.mark.parametrize("start", ["encode in.y4m -o f.wz", "camera in.y4m udp://127.0.0.1:9"])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--private 8,8,32,16", "needs a privacy key"),
        ("--privacy-key right", "hides nothing"),
        ("--private 8,8,32,16 --privacy-key missing", "cannot read the key file"),
        ("--private 8,8,41,16 --privacy-key right", "not inside the picture"),
    ],
)
def test_nothing_is_sent_if_a_region_cannot_be_hidden(folder, capsys, start, options, cause):
    assert command(f"{start} {options}") == 1
    assert cause in capsys.readouterr().err and not (folder / "f.wz").exists()
