"""The formats, the model and the command of the camera schedules."""

import json
from contextlib import suppress

import numpy as np
import pytest
from classic_runs import VIDEO, panning
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_array_equal

import wzcam
from wzcam import ClassicSettings
from wzcam.camera.description import settings_for
from wzcam.media.video import VideoOutput
from wzcam.papers.classic.encoder import ClassicCamera
from wzcam.papers.classic.opening import sealed
from wzcam.papers.schedules import masks, order_model
from wzcam.papers.schedules.encoder import ScheduledCamera
from wzcam.papers.schedules.host import JointHost
from wzcam.papers.schedules.opening import read_opening
from wzcam.papers.schedules.order_model import Errors
from wzcam.papers.schedules.patterns import Pattern, Plan, read_profile
from wzcam.server.session import Session
from wzcam.tools.cli import main
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.types import StreamInfo


@settings(max_examples=40)
@given(arrays(np.bool_, array_shapes(min_dims=2, max_dims=2, max_side=12)))
def test_a_mask_survives_its_code(mask):
    assert_array_equal(masks.decode(masks.encode(mask), mask.shape), mask)


def test_a_smooth_mask_is_short():
    y, x = np.indices((36, 44))
    assert len(masks.encode(np.hypot(y - 20, x - 15) < 12)) < 0.12 * y.size


def fetched(string, like):
    dialogue, answers = masks.fetch(0, 1, 1, like), None
    while True:
        try:
            (query,) = dialogue.send(answers)
        except StopIteration as end:
            return end.value
        assert query.offset + query.count <= len(string)
        answers = [string[query.offset : query.offset + query.count]]


@pytest.mark.parametrize("share", [0.0, 0.5, 1.0])
def test_the_host_reads_the_cameras_mask_and_survives_a_damaged_one(share):
    cells = np.random.default_rng(0).random((4, 6)) < share
    frame = (cells.repeat(masks.CELL, 0).repeat(masks.CELL, 1).astype(np.uint8),)
    string = masks.string(frame, (np.ones_like(frame[0]),), (np.zeros_like(frame[0]),))
    assert_array_equal(fetched(string, frame), cells)
    assert fetched(np.ones_like(string), frame).shape == cells.shape


@settings(max_examples=40)
@given(st.binary(max_size=40))
def test_any_opening_or_profile_is_read_or_called_malformed(data):
    with suppress(MalformedPacket):
        info = StreamInfo(16, 16, False, 30)
        opening = read_opening(sealed(data), info, ClassicSettings(qi=1), Pattern(4), None)
        assert 1 <= len(opening.stamps) <= 4
    with suppress(MalformedPacket):
        assert read_profile(b"\x01\x80" + data)[1].period <= 4


def test_hosts_refuse_cameras_that_are_not_theirs():
    stream, classic = settings_for(VIDEO), ClassicSettings()
    scheduled, plain = (
        ScheduledCamera(stream, classic, Pattern(2, 1)),
        ClassicCamera(stream, classic),
    )
    hello, joint = scheduled.poll(0), JointHost(Plan("sym2"), 3, VIDEO).sessions
    for session, packet, reason in (
        (Session(None), hello, "it follows a schedule of several cameras"),
        (joint[0], hello, "do not fit its place on the line"),
        (joint[1], plain.poll(0), "it follows no schedule"),
    ):
        session.receive(packet, 0.0)
        assert session.idle
        assert reason in session.stats.recent_log[0]


def test_the_model_is_the_papers_recursion():
    # A middle frame's error of 30 + 20 / 2 is twice the key frames', so decoding halves errors.
    found = order_model.distortions(Errors(near=10, middle=30, uneven=27.5), key=20)
    assert found == pytest.approx({"sides-first": 50, "middle-first": 40, "together": 60})
    assert order_model.best_order([Errors(10, 30, 27.5)], 20) == "middle-first"
    assert order_model.best_order([Errors(10, 90, 12)], 20) == "sides-first"


JOINTLY = ["--multiview", "--profile", "classic", "--qi", "1", "-q"]


@pytest.fixture
def clips(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, count, width in ("a", 3, 48), ("b", 3, 48), ("c", 4, 48), ("d", 9, 48), ("e", 3, 32):
        video = wzcam.VideoFormat(width, 32, colour=False)
        with VideoOutput(f"{name}.y4m") as output:
            for planes in panning(count, video):
                output.write(planes, video)


def test_the_command_reports_and_writes_each_camera(clips, capsys):
    options = ["--schedule", "asymmetric", "-o", "out.y4m", "--json"]
    assert main(["simulate", "a.y4m", "b.y4m", *JOINTLY, *options]) == 0
    first, second = json.loads(capsys.readouterr().out)["cameras"]
    assert first["bits"]["syndromes"] == second["bits"]["key_frames"] == 0
    assert second["bits"]["syndromes"] > 0
    assert second["psnr"] > 25
    with wzcam.open_source("out-camera2.y4m") as written:
        assert len(list(written)) == second["frames"] == 3


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("c.y4m", "a.y4m ends before c.y4m: try --frames 3"),
        ("d.y4m", "a.y4m ends before d.y4m: try --frames 3"),
        ("e.y4m", "one size, rate and colour"),
        ("b.y4m --record r.wzr", "--record"),
        ("b.y4m --pace", "--pace does not work"),
        ("b.y4m --gop 2", "--gop does not work"),
        ("b.y4m --perceptual", "--perceptual does not work"),
        ("b.y4m --order together", "--order needs --schedule sym4"),
        ("b.y4m --schedule asymmetric --fusion encoder", "every second one sends none"),
    ],
)
def test_what_a_schedule_cannot_do_is_refused(clips, capsys, words, reason):
    assert main(["simulate", "a.y4m", *words.split(), *JOINTLY]) != 0
    assert reason in capsys.readouterr().err


def test_a_schedule_needs_multiview(capsys):
    assert main(["simulate", "scene", "--profile", "classic", "--schedule", "sym2"]) != 0
    assert "--schedule needs --multiview" in capsys.readouterr().err
