"""The C programs' radio sleep and deep sleep, with mock SDKs, against the real host."""

import shutil
import subprocess
import threading
import time
from itertools import pairwise

import numpy as np
import pytest
from c_rig import build
from stub_rig import KEY, PASSWORD, SSID, mock_environment, watch, write_film

from wzcam.camera.description import CameraDescription
from wzcam.tools.flash.settings import CameraSettings, TimeLapse, Wifi

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")

SMALL, LARGE = (96, 96), (400, 296)  # whose states fit RTC memory, and do not
DAY_S = 86400


def events(folder, name):
    """Return the time in ms and the value of each such event of the mock board."""
    path = folder / "events"
    lines = [line.split() for line in path.read_text().split("\n")[:-1]] if path.exists() else []
    return [(int(at), int(value)) for at, event, value in lines if event == name]


def wait_for_sleeps(folder, count):
    """Return once the board has slept so many more times."""
    wanted, deadline = len(events(folder, "deep_sleep")) + count, time.monotonic() + 40
    while len(events(folder, "deep_sleep")) < wanted:
        assert time.monotonic() < deadline
        time.sleep(0.01)


def time_lapse(folder, core, size, lapse, key=None):
    def start(wifi):
        camera = CameraDescription(qp=24, key=key, ring=60000)
        settings = CameraSettings(*size, camera=camera, wifi=wifi, time_lapse=lapse)
        return build(folder, core, "esp32", settings, [])

    return start


def assert_one_stream(frames):
    assert [frame.key for frame in frames] == [True] + [False] * (len(frames) - 1)


def test_with_a_latency_the_radio_is_on_only_for_bursts(tmp_path, core):
    def start(wifi):
        camera = CameraDescription(qp=24, latency=0.5)
        settings = CameraSettings(*SMALL, camera=camera, fps=30, wifi=wifi)
        return build(tmp_path, core, "esp32", settings, [])

    film = write_film(tmp_path, *SMALL)
    watch(start, tmp_path, udp=True, count=60).assert_shows(film, colour=False)
    # The mock refuses to send while it dozes, so every packet was within one of these wakes.
    switches = [on for _, on in events(tmp_path, "radio")]
    assert switches[:4] == [1, 0, 1, 0] and sum(switches) < 30


def test_a_pico_idles_between_slow_frames_and_feeds_its_watchdog(tmp_path, core):
    write_film(tmp_path, 160, 120)
    settings = CameraSettings(160, 120, time_lapse=TimeLapse(6))
    command = build(tmp_path, core, "pico", settings, [])
    first, second = watch(lambda _: command, tmp_path, udp=False, count=2).frames
    assert first.info.rate * 6 == 1 and first.info.latency_s == 0.001
    assert second.number == 1 and second.time_ms - first.time_ms >= 5900
    assert max(duration for _, duration in events(tmp_path, "idle")) == 1000


@pytest.mark.parametrize(
    ("size", "interval_s", "key"), [(SMALL, DAY_S, KEY), (LARGE, 600, None)], ids=["rtc", "flash"]
)
def test_a_stream_goes_on_through_deep_sleep(tmp_path, core, size, interval_s, key):
    film = write_film(tmp_path, *size)
    start = time_lapse(tmp_path, core, size, TimeLapse(interval_s, deep_sleep=True), key)
    viewing = watch(start, tmp_path, udp=True, count=7, key=key)
    viewing.assert_shows(film, colour=False)
    assert_one_stream(viewing.frames)
    assert [frame.number for frame in viewing.frames] == list(range(7))
    late_ms = [f.time_ms - 1000 * interval_s * f.number for f in viewing.frames]
    assert np.ptp(late_ms) < 20_000

    sectors = [offset for _, offset in events(tmp_path, "erase")]
    assert (len(set(sectors)) > 1 and sectors.count(0) > 1) if size == LARGE else not sectors
    if key:
        boot_ids = {boot_id for _, boot_id in events(tmp_path, "boot_id")}
        assert len(boot_ids) >= max(len(events(tmp_path, "join")) - 1, 7)


def test_a_still_scene_wakes_the_radio_only_for_heartbeats(tmp_path, core):
    def move_later():
        wait_for_sleeps(tmp_path, 70)
        (tmp_path / "still").unlink()

    write_film(tmp_path, *SMALL)
    (tmp_path / "still").touch()
    threading.Thread(target=move_later, daemon=True).start()
    start = time_lapse(tmp_path, core, SMALL, TimeLapse(60, deep_sleep=True))
    frames = watch(start, tmp_path, udp=True, count=100).frames
    assert_one_stream(frames)
    sleeps = events(tmp_path, "deep_sleep")
    joins = [at for at, _ in events(tmp_path, "join") if sleeps[5][0] < at < sleeps[68][0]]
    assert 1 <= len(joins) <= 3


def test_a_pin_takes_frames_between_those_of_the_timer(tmp_path, core):
    film = write_film(tmp_path, *SMALL)
    (tmp_path / "motion").touch()
    start = time_lapse(tmp_path, core, SMALL, TimeLapse(3600, deep_sleep=True, wake_pin=13))
    viewing = watch(start, tmp_path, udp=True, count=6)
    viewing.assert_shows(film, colour=False)
    assert_one_stream(viewing.frames)
    assert [frame.number for frame in viewing.frames] == list(range(6))
    assert all(7000 <= b.time_ms - a.time_ms < 600_000 for a, b in pairwise(viewing.frames))


def test_a_pin_that_stays_high_takes_a_frame_a_second(tmp_path, core):
    write_film(tmp_path, *SMALL)
    (tmp_path / "pin_high").touch()
    start = time_lapse(tmp_path, core, SMALL, TimeLapse(3600, deep_sleep=True, wake_pin=13))
    frames = watch(start, tmp_path, udp=True, count=3).frames
    assert all(990 <= b.time_ms - a.time_ms < 60_000 for a, b in pairwise(frames))
    assert not events(tmp_path, "deep_sleep")


def test_frames_wait_in_the_saved_ring_for_a_host_that_is_away(tmp_path, core):
    def stay_away():
        (tmp_path / "away").touch()
        wait_for_sleeps(tmp_path, 4)
        (tmp_path / "away").unlink()

    def on_frame(count):
        if count == 2:
            threading.Thread(target=stay_away, daemon=True).start()

    film = write_film(tmp_path, *SMALL)
    start = time_lapse(tmp_path, core, SMALL, TimeLapse(600, deep_sleep=True))
    viewing = watch(start, tmp_path, udp=True, count=12, on_frame=on_frame)
    viewing.assert_shows(film, colour=False)
    assert_one_stream(viewing.frames)
    assert [frame.number for frame in viewing.frames] == list(range(12))
    assert not (tmp_path / "away").exists()


def test_a_damaged_state_starts_a_new_stream(tmp_path, core):
    film = write_film(tmp_path, *LARGE)
    (tmp_path / "worn").touch()
    start = time_lapse(tmp_path, core, LARGE, TimeLapse(600, deep_sleep=True))
    viewing = watch(start, tmp_path, udp=True, count=4)
    viewing.assert_shows(film, colour=False)
    assert all(frame.key for frame in viewing.frames)


def test_with_no_host_the_camera_sleeps_and_tries_hourly(tmp_path, core):
    write_film(tmp_path, *SMALL)
    (tmp_path / "away").touch()  # so the mock sends nothing
    start = time_lapse(tmp_path, core, SMALL, TimeLapse(DAY_S, deep_sleep=True))
    command = start(Wifi("127.0.0.1", 5600, SSID, PASSWORD))
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=mock_environment(tmp_path)) as board:
        try:
            wait_for_sleeps(tmp_path, 3)
        finally:
            board.kill()
    sleeps, joins = events(tmp_path, "deep_sleep"), events(tmp_path, "join")
    awake_s = [
        (slept - joined) / 1000 for (slept, _), (joined, _) in zip(sleeps, joins, strict=False)
    ]
    assert awake_s[0] >= 60 and all(8 <= each < 30 for each in awake_s[1:])
    assert all(3590_000 < duration <= 3600_000 for _, duration in sleeps)
    assert len(events(tmp_path, "sensor")) == 1
