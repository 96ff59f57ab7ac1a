"""Private regions beside a camera that leads: turns, sleep, still frames and new addresses."""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from protocol_fixtures import shows
from radio_rig import Rig

from wzcam.media.metrics import plane_psnr
from wzcam.modes.privacy.encoder import Privacy
from wzcam.transport.link.faulty import Faults
from wzcam_target import Settings
from wzcam_target.privacy import Stage

PRIVACY = Privacy([(8, 8, 16, 16)], bytes(range(32)))
INSIDE = np.s_[8:24, 8:24]
LIVE = Settings(48, 32, qp=26)
SLEEPY = replace(LIVE, latency_ms=1000)
FRAME_S = 1 / 15


def only_region(number):
    picture = np.full((32, 48), 90, np.uint8)
    picture[INSIDE] = 20 + 37 * number % 180 + 2 * np.arange(16)
    return picture


def both(number):
    picture = only_region(number)
    picture[8:16, 32:40] = 53 * number % 256
    return picture


def by_turns(number):
    picture = only_region(number)
    picture[8:16, 32:40] = 53 * (number // 11) % 256
    return picture


def assert_right(rig, frames=None):
    for frame in rig.shown if frames is None else frames:
        source, public = rig.picture(frame.number), frame.planes[0].copy()
        assert not frame.concealed and plane_psnr(source[INSIDE], public[INSIDE]) > 31, frame.number
        source[INSIDE] = public[INSIDE] = 0
        assert shows(replace(frame, planes=(public,)), source.ravel()), frame.number


def assert_whole(rig):
    assert not rig.dropped and [frame.number for frame in rig.shown] == list(range(rig.number))
    assert_right(rig)


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("picture", [only_region, both, by_turns])
def test_live_every_frame_is_restored_promptly(picture, released):
    rig = Rig(LIVE, picture, Faults(rtt_ms=10), privacy=PRIVACY)
    if released:
        rig.board._sleeper = (
            None  # as in the released C loop: it asks for no call, and never sleeps
        )
    rig.play(70)
    rig.finish()
    assert_whole(rig)
    assert max(rig.delays[number] for number in range(69)) < 2 * FRAME_S
    assert not rig.unheard and len(rig.sent_down) < 0.6 * 70 and not rig.session.stats.garbage


@pytest.mark.parametrize("key", [None, bytes(range(1, 33))])
@pytest.mark.parametrize("picture", [only_region, both, by_turns])
def test_with_a_latency_the_radio_sleeps_and_nothing_is_dropped(picture, key):
    rig = Rig(SLEEPY, picture, Faults(rtt_ms=10), key, PRIVACY)
    rig.play(90)
    assert rig.wakes <= 1.5 * rig.now and rig.awake_s < 0.05 * rig.now
    rig.finish()
    assert_whole(rig)
    assert max(rig.delays[number] for number in range(90)) < 2.2 and not rig.unheard


@pytest.mark.parametrize("latency_ms", [0, 1000, 4000])
def test_the_queue_that_a_c_program_gets_by_default_drops_nothing(latency_ms, monkeypatch):
    monkeypatch.setattr("wzcam.modes.privacy.encoder.Stage", partial(Stage, queue_bytes=0))
    settings = replace(LIVE, mtu=128, latency_ms=latency_ms)
    rig = Rig(settings, only_region, Faults(rtt_ms=10), privacy=PRIVACY)
    rig.play(90)
    assert not latency_ms or rig.wakes <= 2 * rig.now
    rig.finish()
    assert_whole(rig)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("settings", [LIVE, SLEEPY], ids=["live", "sleepy"])
def test_a_lost_packet_is_never_taken_for_a_still_frame(settings, seed):
    faults = Faults(loss=0.1, duplicate=0.1, reorder=0.1, rtt_ms=60)
    rig = Rig(settings, by_turns, faults, privacy=PRIVACY, seed=seed)
    rig.play(60)
    rig.finish()
    taken = [frame for frame in rig.shown if frame.number not in rig.dropped]
    assert len(taken) == 60 - len(rig.dropped) >= (60 if settings.latency_ms else 40)
    assert_right(rig, taken)


@pytest.mark.parametrize("settings", [LIVE, SLEEPY], ids=["live", "sleepy"])
def test_on_a_line_that_echoes_the_ends_take_turns(settings):
    rig = Rig(settings, by_turns, Faults(rtt_ms=10), privacy=PRIVACY, echo=True)
    rig.play(45)
    rig.finish()
    assert_whole(rig)
    assert not rig.session.stats.garbage and not rig.board.bad_packets
    assert all(abs(up - down) > 0.004 for up, _ in rig.sent_up for down, _ in rig.sent_down)


@pytest.mark.parametrize("key", [None, bytes(range(1, 33))])
@pytest.mark.parametrize("settings", [LIVE, SLEEPY], ids=["live", "sleepy"])
def test_side_packets_may_come_from_a_new_address(settings, key):
    rig = Rig(settings, only_region, Faults(rtt_ms=10), key, PRIVACY)
    for _ in range(3):
        rig.play(20)
        rig.address += 1
    rig.finish()
    assert_right(rig, [frame for frame in rig.shown if frame.number not in rig.dropped])
    assert len(rig.shown) == 60 and len(rig.dropped) <= 3


@pytest.mark.parametrize("loss", [0, 0.2])
@pytest.mark.parametrize("key", [None, bytes(range(1, 33))])
@pytest.mark.parametrize("latency_ms", [0, 500])
def test_deep_sleep_gives_a_private_key_frame_and_no_other(latency_ms, key, loss):
    settings = replace(LIVE, rate=(1, 60), latency_ms=latency_ms, mtu=80)
    rig = Rig(settings, by_turns, Faults(loss=loss, rtt_ms=10), key, PRIVACY)
    for _ in range(13):
        rig.play(1)
        rig.run(lambda: not rig.board.held_frames)
        assert loss or rig.now - rig.taken_at[rig.number - 1] < 1.5
        rig.start_camera(rig.encoder.save())
    rig.finish()
    assert_whole(rig)
    assert sum(frame.key for frame in rig.shown) == 1
    assert max(len(packet) for _, packet in rig.sent_up + rig.sent_down) <= 80


def test_a_frame_that_a_resumed_encoder_holds_back_is_not_called_still():
    rig = Rig(LIVE, by_turns, Faults(rtt_ms=10), privacy=PRIVACY)
    rig.play(9)
    rig.run(lambda: not rig.board.held_frames)
    rig.start_camera(rig.encoder.save())
    to_camera = rig.to_camera
    rig.to_camera = lambda packet: to_camera(packet[:-1] if packet[0] == 0xB0 else packet)
    rig.play(8)
    rig.to_camera = to_camera
    rig.play(8)
    rig.finish()
    assert [frame.number for frame in rig.shown] == list(range(25))
    assert_right(rig, [frame for frame in rig.shown if frame.number not in rig.dropped])


@pytest.mark.parametrize("settings", [LIVE, SLEEPY], ids=["live", "sleepy"])
def test_a_new_host_has_the_region_from_its_first_frame(settings):
    rig = Rig(settings, only_region, Faults(rtt_ms=10), privacy=PRIVACY)
    rig.play(20)
    rig.start_host()
    rig.play(70)
    rig.finish()
    assert_right(rig, [frame for frame in rig.shown if not frame.repeated])
    assert sum(frame.key for frame in rig.shown) == 2 and len(rig.shown) > 45


def test_frames_that_are_being_refined_at_a_restart_keep_their_own_regions(monkeypatch):
    def submit(work, *arguments):
        result, done_at = work(*arguments), rig.now + 0.5
        return SimpleNamespace(done=lambda: rig.now >= done_at, result=lambda: result)

    thread = SimpleNamespace(submit=submit)
    monkeypatch.setattr("wzcam.server.batches.ThreadPoolExecutor", lambda *_: thread)
    rig = Rig(SLEEPY, both, Faults(rtt_ms=10), privacy=PRIVACY)
    rig.play(5)
    rig.session.host.real_time = True
    while rig.session.stats.frames < 5:
        rig.play(1)
    rig.wait(0.05)
    decoded = rig.session.stats.frames
    assert len(rig.shown) < decoded
    rig.session.host.real_time = False
    rig.start_camera()
    rig.number, rig.address = 0, rig.address - 1
    rig.run(lambda: rig.board.wants_frame)
    rig.play(20)
    rig.finish()
    assert [frame.number for frame in rig.shown] == [*range(decoded), *range(20)]
    assert_right(rig)


def test_a_camera_whose_host_is_away_backs_off():
    rig = Rig(SLEEPY, only_region, Faults(rtt_ms=10, outages=((2, 600),)), privacy=PRIVACY)
    rig.play(45)
    rig.wait(590)
    assert rig.wakes < 70
    rig.wait(60)
    rig.finish()
    assert_whole(rig)


@pytest.mark.parametrize("settings", [LIVE, SLEEPY], ids=["live", "sleepy"])
def test_what_goes_on_air_shows_a_region_only_by_its_packets_sizes(settings):
    def mirrored(number):
        picture = only_region(number)
        picture[INSIDE] = ~picture[INSIDE] if number % 2 else 7
        return picture

    traces = []
    for picture in (only_region, mirrored):
        rig = Rig(settings, picture, Faults(rtt_ms=10), privacy=PRIVACY)
        rig.session.host.new_token = lambda: 77
        rig.play(40)
        traces.append(
            [(at, packet if 0x90 <= packet[0] < 0xA0 else 0) for at, packet in rig.sent_up]
        )
    assert traces[0] == traces[1]
