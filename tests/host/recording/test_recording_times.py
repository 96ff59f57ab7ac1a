"""Frames are dated by their capture, and are found by date whatever the host's clock did."""

import json
import time
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import pytest

import wzcam
from wzcam.camera.simulation import simulate
from wzcam.recording.capture_time import CaptureClock
from wzcam.recording.writer import Writer
from wzcam.tools.cli import main
from wzcam_target import Settings

NOON = datetime(2030, 1, 31, 12, tzinfo=UTC).timestamp()


@cache
def shown():
    with wzcam.open_source("scene", size=(48, 32), frames=36) as source:
        lumas = [planes[0] for planes in source]
    return [frame for _, frame in simulate(lumas, Settings(48, 32, rate=(1, 1)))]


def errors(events, still=False, **info):
    """How far from its capture each frame is dated. An event is capture, stamp and arrival."""
    model = replace(shown()[0], info=replace(shown()[0].info, **info))
    clock, found = CaptureClock(), []
    for captured, stamp, arrival in events:
        frame = replace(model, time_ms=round(1000 * stamp) & 0xFFFFFFFF)
        frame = replace(frame, verified=()) if still and found else frame
        found.append(abs(arrival - clock.age_s(frame, arrival) - captured))
    return found


def batches(wait_s, count=600, speed=1.0, first_stamp=7.0):
    """A frame a second. The first is sent at once, and the others when the oldest has waited."""
    arrivals = [0, *(1 + (n - 1) // wait_s * wait_s + wait_s for n in range(1, count))]
    return [(n, first_stamp + n * speed, arrival) for n, arrival in enumerate(arrivals)]


@pytest.mark.parametrize("first_stamp", [7.0, 2**32 / 1000 - 100])
def test_frames_that_waited_for_the_radio_or_a_heartbeat_keep_their_times(first_stamp):
    events = batches(30, first_stamp=first_stamp)
    assert max(errors(events, latency_s=30, heartbeat_s=60)) < 0.01
    assert max(errors(events, still=True, heartbeat_s=30)) < 0.01


def test_a_camera_whose_every_frame_waits_is_not_taken_for_a_slow_clock():
    events = [(n, n, n + 30 * bool(n)) for n in range(0, 6000, 60)]
    assert max(errors(events, latency_s=30, heartbeat_s=60)) < 0.01


def test_frames_held_through_an_outage_keep_their_times():
    events = [(n / 5, n / 5, 18.0 if 50 < n < 90 else n / 5) for n in range(200)]
    assert max(errors(events)) < 0.01


@pytest.mark.parametrize("speed", [0.99, 1.01])
def test_a_camera_clock_that_drifts_is_followed(speed):
    assert max(errors([(n, n * speed, n) for n in range(5000)], heartbeat_s=2)) < 0.1
    assert max(errors(batches(10, 5000, speed), latency_s=10, heartbeat_s=10)) < 1.5


def test_a_camera_clock_that_stands_still_in_sleep_is_not_believed():
    assert max(errors([(60 * n, n / 15, 60 * n) for n in range(20)], heartbeat_s=2)) < 0.01


def record(path, walls, arrivals=None):
    arrivals = arrivals or [frame.time_ms / 1000 for frame in shown()]
    writer = Writer(path, iter(walls).__next__, steady_clock=iter(arrivals).__next__)
    with closing(writer):
        for frame in shown():
            writer.write(frame)
    return path


def test_a_recording_has_the_times_of_capture(tmp_path):
    arrivals = [0, *(-(-n // 4) * 4 for n in range(1, 36))]
    path = record(tmp_path / "F", [NOON + at for at in arrivals], arrivals)
    assert [f.wall_time.timestamp() - NOON for f in wzcam.play(path)] == list(range(36))


WALLS = [NOON + 100 + n for n in range(24)] + [NOON + 95 + n for n in range(12)]


@pytest.mark.parametrize("span", [(0, 99), (95, 103), (101, 104), (110, 115), (105, None)])
def test_a_date_finds_every_frame_that_has_it(span, tmp_path):
    start, end = (at is not None and datetime.fromtimestamp(NOON + at, UTC) for at in span)
    wanted = [n for n, wall in enumerate(WALLS) if span[0] <= wall - NOON < (span[1] or 999)]
    played = list(wzcam.play(record(tmp_path / "F", WALLS), start=start, end=end or None))
    assert [frame.number for frame in played] == wanted
    for frame in played:
        assert not frame.concealed and wzcam.psnr(frame.planes, shown()[frame.number].planes) > 38


def test_damage_past_the_dates_asked_for_is_no_fault(tmp_path):
    path = record(tmp_path / "F", [NOON + n for n in range(36)])
    path.write_bytes(path.read_bytes()[:-30])
    assert len(list(wzcam.play(path, end=datetime.fromtimestamp(NOON + 5, UTC)))) == 5
    with pytest.raises(wzcam.WzcamError, match="cut off"):
        list(wzcam.play(path, end=datetime.fromtimestamp(NOON + 50, UTC)))


def test_info_and_decode_say_that_the_clock_went_back(tmp_path, capsys):
    path, out = str(record(tmp_path / "F", WALLS)), str(tmp_path / "o.y4m")
    assert main(["info", path, "--json"]) == 0
    (step,) = json.loads(capsys.readouterr().out)["clock_set_back"]
    assert (step["position_s"], step["after"][11:19]) == (24, "12:01:35")
    assert main(["decode", path, "-o", out, "-q", "--start", "2030-01-31T12:00Z"]) == 0
    assert capsys.readouterr().err.count("set back") == 1


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="needs tzset")
@pytest.mark.parametrize(
    ("start", "said"),
    [
        ("2029-10-28T02:30", ["ambiguous", "as 2029-10-28T02:30:00+02:00", "02:30:00+01:00"]),
        ("2029-03-25T02:30", ["does not exist", "as 2029-03-25T03:30:00+02:00"]),
        ("2029-10-28T02:30+01:00", []),
        ("2029-10-28T03:30", []),
    ],
)
def test_a_local_time_in_doubt_is_explained(start, said, tmp_path, capsys, monkeypatch):
    path, out = str(record(tmp_path / "F", WALLS[:24] + WALLS[23:24] * 12)), tmp_path / "o.y4m"
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
            time.tzset()
            assert main(["decode", path, "-o", str(out), "-q", "--start", start]) == 0
    finally:
        time.tzset()
    log = capsys.readouterr().err
    assert all(words in log for words in said) and bool(log) == bool(said)
