"""A classic stream outlives restarts, silences and wrapping counters, and so does its recording."""

from contextlib import closing

import pytest
from classic_runs import Pair, assert_replayed, panning

import wzcam
from wzcam import ClassicSettings, Faults
from wzcam.recording.writer import Writer
from wzcam.transport.protocol import control


@pytest.fixture
def pair(tmp_path):
    with closing(Writer(tmp_path / "a.wzr")) as recorder:
        pair = Pair(ClassicSettings(qi=1, keys_once=True), recorder)
        yield pair
    assert_replayed(wzcam.play(tmp_path / "a.wzr"), pair.frames)


def numbers(pair):
    return [frame.number for frame in pair.frames]


def concealed(pair):
    return [frame.number for frame in pair.frames if frame.concealed]


def test_a_frame_that_awaited_its_neighbour_is_shown_when_the_camera_restarts(pair):
    pair.start_camera(9, lost=[2])
    pair.run(frames=2)
    pair.start_camera(3)
    pair.run()
    assert (numbers(pair), concealed(pair)) == ([0, 1, 2, 0, 1, 2], [2])


def test_a_new_host_joins_in_the_middle_with_a_key_frame_that_cannot_be_lost(pair):
    pair.start_camera(8, lost=[5])
    pair.run(frames=3)
    pair.start_host()
    pair.run()
    assert (numbers(pair), concealed(pair)) == ([0, 1, 2, 5, 6, 7], [])


def test_a_lost_end_is_asked_for_again(pair):
    ends = iter([False, False])
    pair.passes = lambda packet: packet[0] != control.END or next(ends, True)
    pair.start_camera(3, lost=[2])
    pair.run()
    assert (numbers(pair), concealed(pair)) == ([0, 1, 2], [2])


def test_a_group_is_kept_through_a_long_silence_and_the_stream_goes_on(pair):
    pair.start_camera(8, lost=[2])
    pair.run(frames=2)
    back_at = pair.now + 12
    pair.passes = lambda packet: pair.now > back_at
    pair.run()
    assert (numbers(pair), concealed(pair)) == (list(range(8)), [2])
    assert pair.now > back_at


def test_numbers_and_clocks_wrap_inside_a_group(pair):
    pair.start_camera(6, first_number=2**32 - 2, first_ms=2**32 - 15)
    pair.run()
    assert (numbers(pair), concealed(pair)) == ([2**32 - 2, 2**32 - 1, 0, 1, 2, 3], [])
    assert pair.frames[0].time_ms > pair.frames[-1].time_ms


def test_a_paced_camera_drops_frames_and_loses_others(tmp_path):
    profile = ClassicSettings(qi=1, gop=4, keys_once=True, buddy=True)
    faults, path = Faults(loss=0.25, rtt_ms=10), tmp_path / "a.wzr"
    run = wzcam.simulate(panning(90), profile=profile, faults=faults, pace=True, record=path)
    frames = [frame for _, frame in run]
    assert [frame.number for frame in frames] == list(range(90))
    assert {frame.repeated for frame in frames if frame.concealed} == {True, False}
    assert_replayed(wzcam.play(path), frames)
