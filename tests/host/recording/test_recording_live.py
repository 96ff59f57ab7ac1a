"""Recordings of cameras that lead: still frames, narrow links and very low rates."""

from fractions import Fraction
from itertools import count

import numpy as np
import pytest
from mutation_runs import parts_of

import wzcam
from wzcam.camera.simulation import HostSetup, simulate
from wzcam.recording import records
from wzcam.recording.writer import SegmentWriter
from wzcam.server.batches import BatchRefiner
from wzcam.tools.cli import main
from wzcam_target import Settings

DAY_S = 86400


def record(to, pictures, **settings):
    with wzcam.open_source("scene", size=(48, 32), frames=24) as source:
        lumas = [planes[0] for planes in source]
    frames = [lumas[number] for number in pictures]
    run = simulate(frames, Settings(48, 32, **settings), host=HostSetup(record=to))
    return [frame for _, frame in run]


@pytest.mark.parametrize(
    "settings", [{}, {"mtu": 33}, {"latency_ms": 500}, {"rate": (1, 60)}, {"rate": (1, DAY_S)}]
)
def test_what_is_played_is_what_was_shown(settings, tmp_path, monkeypatch):
    monkeypatch.setattr(BatchRefiner, "pass_on", lambda _, frames, *__: frames)
    live = record(tmp_path / "F", [0, 0, 0, 4, 8, *[12] * 12, 16, 20, 20], **settings)
    assert sum(frame.still for frame in live) > 5
    for played, shown in zip(wzcam.play(tmp_path / "F", refine=False), live, strict=True):
        assert (played.number, played.time_ms) == (shown.number, shown.time_ms)
        assert not played.concealed and played.info.rate == shown.info.rate
        assert np.array_equal(played.planes[0], shown.planes[0])


@pytest.mark.parametrize(("seconds", "version"), [(65535, 1), (65536, 2), (DAY_S, 2)])
def test_a_slow_camera_is_seldom_refreshed_and_needs_a_new_version_only_if_it_must(
    seconds, version, tmp_path
):
    record(tmp_path / "F", range(0, 24, 2), rate=(1, seconds))
    parts = parts_of((tmp_path / "F").read_bytes())
    assert {body[0] for kind, body in parts if kind == records.STREAM} == {version}
    assert [kind for kind, _ in parts].count(records.REFRESH) == 1
    assert main(["info", str(tmp_path / "F")]) == 0
    assert main(["decode", str(tmp_path / "F"), "-o", str(tmp_path / "out.y4m"), "-q"]) == 0
    assert f" F1:{seconds} ".encode() in (tmp_path / "out.y4m").read_bytes()[:80]
    assert next(wzcam.play(tmp_path / "F", refine=False)).info.rate == Fraction(1, seconds)


def test_a_scene_that_never_changes_still_moves_on_to_new_segments(tmp_path):
    writer = SegmentWriter(tmp_path / "door", segment_s=1, clock=count(1_900_000_000).__next__)
    live = record(writer, [0] * 16, rate=(1, 1))
    segments = sorted((tmp_path / "door").iterdir())
    assert len(segments) == 4
    for segment in segments:
        played = list(wzcam.play(segment, refine=False))
        assert played and not any(frame.concealed for frame in played)
        assert wzcam.psnr(played[-1].planes, live[0].planes) > 45
