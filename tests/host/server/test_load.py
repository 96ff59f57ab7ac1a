"""The effort follows the load. Time is virtual, and a frame takes as long as the test says."""

from itertools import groupby

import numpy as np
import pytest

from wzcam.camera.simulation.station import Clock, Links, Station
from wzcam.codec.decoder import Decoder
from wzcam.codec.effort import Effort
from wzcam.modes.viewing import Viewing
from wzcam.server.load import EffortGovernor
from wzcam.server.receiver import Loop
from wzcam.server.session import Session
from wzcam.transport.board import native_board
from wzcam.transport.link.faulty import Faults
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import DecodedFrame, Run, StreamInfo
from wzcam_target import Settings

FAST, DEFAULT, BEST = Effort
COSTS = {FAST: 0.5, DEFAULT: 1, BEST: 3}
RATE = 5


def changes(efforts):
    return [effort for effort, _ in groupby(efforts)]


def served(load, seconds, pace=True, effort=None, faults=None):
    """Return each decoded frame's effort, and the numbers of the frames that were dropped.

    `load` gives the share of a frame's time that the default effort takes, by the time.
    """
    clock, efforts = Clock(), []

    class SlowDecoder(Decoder):
        def finish_frame(self):
            for step_s in 10 * [load(clock.now) * COSTS[self.effort] / RATE / 10]:
                clock.now += step_s
                station.send([], None)  # the camera goes on meanwhile
            efforts.append(self.effort)
            return super().finish_frame()

    class RealTime(Station):
        real_time = True

    frames = (np.full((16, 16), n % 2 * 40 + 60, np.uint8) for n in range(seconds * RATE))
    settings = Settings(width=16, height=16, rate=(RATE, 1))
    session = Session(SlowDecoder, viewing=Viewing(effort=effort))
    links = Links([faults or Faults()])
    station = RealTime(frames, native_board(settings), settings, session, links, clock, pace)
    shown = list(Loop(session, station).run(lambda: station.is_over))
    return efforts, [frame.number for frame in shown if frame.concealed]


@pytest.mark.parametrize("load", [0.05, 1, 3])
def test_a_source_that_waits_for_the_host_is_no_load(load):
    efforts, dropped = served(lambda _: load, 12, pace=False)
    assert set(efforts) == {DEFAULT} and not dropped


def test_a_live_camera_gets_what_the_host_can_spare_and_loses_no_frame():
    efforts, dropped = served(lambda now: 0.1 if now < 11 else 0.5 if now < 16 else 1.3, 24)
    assert changes(efforts) == [DEFAULT, BEST, DEFAULT, FAST] and not dropped


def test_a_host_that_is_too_slow_from_the_start_soon_stops_dropping_frames():
    efforts, dropped = served(lambda _: 1.6, 16)
    assert changes(efforts) == [DEFAULT, FAST] and max(dropped) < 8 * RATE
    efforts, dropped = served(lambda _: 1.6, 16, effort=DEFAULT)
    assert set(efforts) == {DEFAULT} and max(dropped) > 12 * RATE


def test_frames_that_a_slow_link_drops_are_no_load():
    efforts, dropped = served(lambda _: 0.5, 16, faults=Faults(bits_per_second=400))
    assert FAST not in efforts and dropped


def governed(load, seconds, latency_s=0.0, restarts_at=None):
    """Return each second's effort for a live camera. `load` takes the time and the effort."""
    governor, effort, busy_s, efforts, run = EffortGovernor(), DEFAULT, 0.0, [], Run()
    info = StreamInfo(16, 16, False, 30, latency_s=latency_s)
    for number in range(15 * seconds):
        time_s = number / 15
        run = Run() if time_s == restarts_at else run
        frame = DecodedFrame(
            (), number, round(1000 * time_s), False, False, 0, info, Stats(), run=run
        )
        now = (time_s // latency_s + 1) * latency_s if latency_s else time_s
        busy_s += load(time_s, effort) / 15
        efforts.append(effort := governor.observe(frame, 1000 + now, busy_s))
    return efforts[::15]


def test_a_rise_that_keeps_failing_is_tried_ever_more_seldom():
    efforts = governed(lambda _, effort: 1 if effort == BEST else 0.1, 600)
    rests = [len(list(run)) for effort, run in groupby(efforts) if effort == DEFAULT]
    assert FAST not in efforts and 3 < len(rests) <= 8 and max(rests) >= 256


@pytest.mark.parametrize("latency_s", [0, 1])
def test_the_effort_comes_back_when_the_load_has_gone(latency_s):
    efforts = governed(lambda at, _: 0.5 if at < 20 else 1 if at < 30 else 0.1, 60, latency_s)
    assert changes(efforts) == [DEFAULT, FAST, DEFAULT, BEST]


def test_a_load_between_the_limits_changes_nothing():
    assert set(governed(lambda at, _: 0.25 if at % 20 < 10 else 0.8, 100)) == {DEFAULT}


def test_the_next_camera_starts_afresh():
    assert changes(governed(lambda *_: 0.1, 23, restarts_at=20)) == [DEFAULT, BEST, DEFAULT]
