"""Outputs play, and never harm an input or an earlier result."""

import os
from fractions import Fraction

import av
import numpy as np
import pytest

from wzcam.errors import WzcamError
from wzcam.media.metrics import plane_psnr
from wzcam.media.video import VideoFormat, VideoOutput, open_source


def ramp(video, number=0):
    return tuple(
        (np.add.outer(np.arange(rows), np.arange(columns)) + 40 + number).astype(np.uint8)
        for rows, columns in video.shapes
    )


@pytest.mark.parametrize("colour", [True, False])
@pytest.mark.parametrize("full_range", [True, False])
def test_y4m_reads_back_exactly_here_and_in_ffmpeg(tmp_path, colour, full_range):
    video = VideoFormat(35, 19, colour, Fraction(30000, 1001), full_range)
    with VideoOutput(tmp_path / "a.y4m") as output:
        output.write(ramp(video), video)
    with open_source(tmp_path / "a.y4m") as source:
        assert source.format == video
        assert all(map(np.array_equal, next(source.frames), ramp(video)))
    with av.open(str(tmp_path / "a.y4m")) as container:
        (frame,) = container.decode(video=0)
        assert frame.format.name == ("yuv420p" if colour else "gray")


@pytest.mark.parametrize("colour", [True, False])
@pytest.mark.parametrize("full_range", [True, False])
def test_mp4_is_whole_after_an_interrupt(tmp_path, colour, full_range):
    video = VideoFormat(35, 19, colour, Fraction(25, 2), full_range)
    with pytest.raises(KeyboardInterrupt), VideoOutput(tmp_path / "é 1%.MP4") as output:
        for number in range(30):
            output.write(ramp(video, number), video)
        raise KeyboardInterrupt
    with open_source(tmp_path / "é 1%.MP4") as source:
        assert source.format == VideoFormat(36, 20, True, video.rate, full_range)
        frames = list(source)
    assert len(frames) == 30
    assert plane_psnr(frames[-1][0][:19, :35], ramp(video, 29)[0]) > 40


def test_mp4_plays_even_if_never_closed(tmp_path):
    video = VideoFormat(32, 32)
    with VideoOutput(tmp_path / "a.mp4") as output:
        for number in range(100):
            output.write(ramp(video, number), video)
        (tmp_path / "killed.mp4").write_bytes((tmp_path / "a.mp4").read_bytes())
    with av.open(str(tmp_path / "killed.mp4")) as container:
        assert len(list(container.decode(video=0))) == 99


@pytest.mark.parametrize("route", ["same", "symlink", "hard link", "linked folder", "dots"])
def test_the_input_is_refused_under_any_name(tmp_path, route):
    (tmp_path / "clips").mkdir()
    clip = tmp_path / "clips/a.y4m"
    clip.write_bytes(b"precious")
    os.symlink(clip, tmp_path / "soft.y4m")
    os.link(clip, tmp_path / "hard.y4m")
    os.symlink(clip.parent, tmp_path / "folder")
    names = {
        "same": "clips/a.y4m",
        "symlink": "soft.y4m",
        "hard link": "hard.y4m",
        "linked folder": "folder/a.y4m",
        "dots": "clips/../clips/a.y4m",
    }
    with pytest.raises(WzcamError, match="overwrite"):
        VideoOutput(tmp_path / names[route], [clip])
    assert clip.read_bytes() == b"precious"


def test_an_image_folder_is_protected(tmp_path):
    (tmp_path / "1.png").write_bytes(b"precious")
    os.symlink(tmp_path / "1.png", tmp_path / "link.y4m")
    for name in ("link.y4m", "1.png", "2.png"):
        with pytest.raises(WzcamError, match="overwrite"):
            VideoOutput(tmp_path / name, [tmp_path])
    assert VideoOutput(tmp_path / "beside.y4m", [tmp_path]).paths == []


@pytest.mark.parametrize("name", ["old.y4m", "old.mp4"])
def test_a_run_without_frames_leaves_an_old_output_alone(tmp_path, name):
    (tmp_path / name).write_bytes(b"yesterday")
    VideoOutput(tmp_path / name).close()
    assert (tmp_path / name).read_bytes() == b"yesterday"


@pytest.mark.parametrize(
    ("name", "cause"),
    [("a.gif", ".y4m, .mp4 or .ts"), ("gone/a.y4m", "no folder"), (".", "a folder")],
)
def test_bad_names_are_refused_at_once(tmp_path, name, cause):
    with pytest.raises(WzcamError, match=cause):
        VideoOutput(tmp_path / name)


def test_a_new_format_goes_to_a_new_file(tmp_path):
    (tmp_path / "a-2.y4m").write_bytes(b"someone else's")
    formats = VideoFormat(32, 32), VideoFormat(16, 16, colour=False)
    with VideoOutput(tmp_path / "a.y4m") as output:
        for video in formats:
            output.write(ramp(video), video)
    assert [path.name for path in output.paths] == ["a.y4m", "a-3.y4m"]
    for path, video in zip(output.paths, formats, strict=True):
        with open_source(path) as source:
            assert source.format == video


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("name", ["a.y4m", "a.mp4"])
def test_a_full_disk_is_an_error_and_not_a_crash(tmp_path, name):
    os.symlink("/dev/full", tmp_path / name)
    video = VideoFormat(32, 32)
    with pytest.raises(WzcamError, match="No space"), VideoOutput(tmp_path / name) as output:
        for number in range(100):
            output.write(ramp(video, number), video)
