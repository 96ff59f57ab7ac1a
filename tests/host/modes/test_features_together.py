"""Privacy, layers, two paths and the classic profile, in each other's company."""

import numpy as np
import pytest

import wzcam
from wzcam.tools.cli import main

KEY = bytes(range(32))
INSIDE = np.s_[16:32, 16:48]
STREAMS = {
    "layers": {"profile": wzcam.LayerSettings(("quality", "temporal"))},
    "classic": {"profile": wzcam.ClassicSettings(gop=4)},
    "two paths": {"feedback": False, "second_path": wzcam.Faults(), "expect_loss": 0.05},
}


@pytest.fixture(scope="module")
def clip():
    with wzcam.open_source("scene", size=(96, 64), frames=6, gray=True) as source:
        return list(source)


@pytest.mark.parametrize("stream", STREAMS)
def test_a_region_stays_private_in_any_stream_and_its_recording(stream, clip, tmp_path):
    record = tmp_path / "a.wzr"
    private = {"private": [(16, 16, 32, 16)], "privacy_key": KEY, "keyless_host": True}
    hidden = [f for _, f in wzcam.simulate(clip, record=record, **private, **STREAMS[stream])]
    restored = list(wzcam.play(record, privacy_key=KEY))
    for source, without, with_key in zip(clip, hidden, restored, strict=True):
        assert np.ptp(without.planes[0][INSIDE][4:-4, 4:-4]) < 12
        assert wzcam.psnr((source[0][INSIDE],), (with_key.planes[0][INSIDE],)) > 28


def test_a_host_takes_only_the_layers_that_it_names(clip):
    def quality(**options):
        run = wzcam.simulate(clip, profile=wzcam.LayerSettings(), **options)
        return np.mean([wzcam.psnr(source, frame.planes) for source, frame in run])

    assert quality() > quality(layers=["base"]) + 1
    with pytest.raises(wzcam.WzcamError, match="bitrate does not work with profile=LayerSettings"):
        quality(bitrate=9000)


def test_encode_writes_layers_that_cut_and_decode_take(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    encode = "encode scene --size 96x64 --frames 3 -q --layers quality -o all.wzr"
    for command in (encode, "cut all.wzr -o base.wzr --take base", "decode base.wzr -o a.y4m -q"):
        assert main(command.split()) == 0
    assert (tmp_path / "base.wzr").stat().st_size < (tmp_path / "all.wzr").stat().st_size


def test_a_region_stays_private_in_a_layered_file_that_is_cut(tmp_path, monkeypatch, clip):
    monkeypatch.chdir(tmp_path)
    encode = "encode scene --size 96x64 --frames 6 --gray -q --layers quality,temporal -o all.wzr"
    private = "--private 16,16,32,16 --privacy-key k"
    for command in ("keygen k", f"{encode} {private}", "cut all.wzr -o cut.wzr --take quality"):
        assert main(command.split()) == 0
    for name in ("all.wzr", "cut.wzr"):
        hidden, restored = wzcam.play(name), wzcam.play(name, privacy_key=wzcam.read_key("k"))
        for source, without, with_key in zip(clip, hidden, restored, strict=True):
            assert without.hidden and not without.planes[0][INSIDE].any()
            assert wzcam.psnr((source[0][INSIDE],), (with_key.planes[0][INSIDE],)) > 28


@pytest.mark.parametrize("latency", [0, 1])
def test_frames_in_which_only_a_region_changes_are_recorded(latency, tmp_path):
    clip = [np.full((48, 64), 90, np.uint8) for _ in range(20)]
    for number, picture in enumerate(clip):
        picture[INSIDE] = 20 + 37 * number % 200
    record = tmp_path / "a.wzr"
    private = {"private": [(16, 16, 32, 16)], "privacy_key": KEY, "key": KEY[::-1]}
    shown = [f for _, f in wzcam.simulate(clip, record=record, latency=latency, **private)]
    assert shown[-1].stats.still_frames > 10
    for frames in (shown, wzcam.play(record, privacy_key=KEY)):
        for source, frame in zip(clip, frames, strict=True):
            assert not frame.concealed and wzcam.psnr((source,), frame.planes) > 34
