import re
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path
from queue import Queue

import numpy as np
import pytest

import wzcam

GREY = np.zeros((32, 32), np.uint8)


def test_every_public_name_loads():
    assert all(getattr(wzcam, name) for name in wzcam.__all__)
    assert not hasattr(wzcam, "no_such_name")


def test_rgb_frames_go_in_and_come_out_over_udp():
    with wzcam.open_source("scene", size=(65, 49), frames=3) as source:
        images = [wzcam.to_rgb(planes, source.format.full_range) for planes in source]
    links = Queue()
    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(
            lambda: wzcam.send(images, links.get(timeout=120), qp=18, rate=12.5, pace=False)
        )
        frames = list(wzcam.receive("udp://127.0.0.1:0", once=True, on_listening=links.put))
    assert sending.result().frames_coded == 3
    assert frames[0].info.rate == Fraction(25, 2)
    for image, frame in zip(images, frames, strict=True):
        assert np.abs(wzcam.to_rgb(frame.planes).astype(int) - image).mean() < 5


def test_a_cropped_view_is_a_frame():
    view = np.add.outer(np.arange(80), np.arange(90)).astype(np.uint8)[3:60:2, ::-1]
    ((source, frame),) = wzcam.simulate([view], qp=20)
    assert np.array_equal(source[0], view) and wzcam.psnr(source, frame.planes) > 40


@pytest.mark.parametrize(
    ("frames", "options", "cause"),
    [
        ([], {}, "no frames"),
        ([GREY.astype(float)], {}, "uint8"),
        ([np.zeros((32, 32, 4), np.uint8)], {}, r"shape \(32, 32, 4\)"),
        ([GREY[:8]], {}, "outside the limits"),
        ([(GREY, GREY, GREY)], {}, "frame 0 has planes"),
        ([GREY, GREY[:16]], {}, "frame 1 has planes"),
        ([GREY], {"qp": 52}, "qp"),
        ([GREY], {"rate": 0}, "frame rate"),
        ("clip.mp4", {}, "open_source"),
        ([np.zeros((16, 16), np.uint8)], {"profile": "classic"}, "ClassicSettings"),
    ],
)
def test_bad_frames_name_the_cause(frames, options, cause):
    with pytest.raises(wzcam.WzcamError, match=cause):
        list(wzcam.simulate(frames, **options))


def test_the_manuals_first_example_runs(tmp_path, monkeypatch, capsys):
    manual = (Path(__file__).parents[2] / "docs/api/python.md").read_text()
    monkeypatch.chdir(tmp_path)
    exec(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[0], {})
    with wzcam.open_source("decoded.mp4") as source:
        assert len(list(source)) == capsys.readouterr().out.count("dB") > 0
