"""What version 2 promises on a link that works: few packets, short wakes, and silence."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from live_rig import LIVE, SLEEPY, Rig, panning, still

from wzcam import Controls, Faults


@pytest.mark.parametrize("settings", [LIVE, SLEEPY], ids=["live", "sleepy"])
def test_every_frame_arrives_and_every_bit_is_accounted_for(settings):
    rig = Rig(settings).finish(60)
    rig.check_whole()
    bits = asdict(rig.stats.bits)
    assert sum(bits.values()) == 8 * rig.stats.bytes_received
    assert rig.stats.bytes_received == sum(len(packet) for _, packet in rig.sent)
    assert min(bits.values()) >= 0
    assert bits["syndromes"] > bits["plain"]
    assert rig.session.streams_ended == 1


def test_a_live_frame_is_shown_within_two_frame_times_for_few_replies():
    rig = Rig().finish(150)
    assert max(at - number / 15 for number, at in rig.shown_at.items()) < 2 / 15
    assert len(rig.replies) <= 0.6 * 150


def test_a_sleepy_camera_wakes_seldom_and_briefly():
    rig = Rig(SLEEPY, Faults(rtt_ms=10)).finish(300)
    rig.check_whole()
    assert len(rig.wakes()) <= 2 * 20
    assert max(last - first for first, last in rig.wakes()[1:]) < 0.15
    assert rig.listening_s < 0.03 * rig.now
    assert np.median([at - number / 15 for number, at in rig.shown_at.items()]) < 1.1


def test_the_host_speaks_to_a_sleepy_camera_only_when_it_calls():
    rig = Rig(SLEEPY).finish(60)
    calls = {at for at, packet in rig.sent if packet[0] == 0x80 or packet[0] >= 0x9C}
    assert {at for at, _ in rig.replies} <= calls


def test_a_full_ring_wakes_the_radio_early_and_drops_nothing():
    rig = Rig(replace(SLEEPY, latency_ms=60_000, ring=16_000)).finish(150)
    rig.check_whole()
    assert max(at - number / 15 for number, at in rig.shown_at.items()) < 3


def test_frames_that_the_link_cannot_carry_are_dropped_and_counted_at_both_ends():
    rig = Rig(replace(LIVE, ring=4000), Faults(bits_per_second=6000)).finish(90)
    assert [frame.number for frame in rig.frames] == list(range(90))
    assert 0 < rig.stats.concealed_frames == rig.camera.dropped_frames
    assert rig.check_pictures() == 90 - rig.camera.dropped_frames


@pytest.mark.parametrize("latency_ms", [0, 1000])
def test_a_still_scene_sends_only_heartbeats(latency_ms):
    rig = Rig(replace(LIVE, latency_ms=latency_ms, heartbeat_ms=20_000), scene=still).run(5)
    before = len(rig.sent)
    rig.run(100)
    assert [len(packet) <= 12 for _, packet in rig.sent[before:]] == [True] * 5
    assert not rig.session.streams_ended
    assert len(rig.frames) > 15 * 99
    rig.finish().check_whole()
    assert rig.stats.still_frames == rig.captured - 1


def test_a_change_after_a_stillness_has_its_true_time():
    rig = Rig(scene=lambda number: panning(max(number - 100, 0))).finish(110)
    rig.check_whole()
    assert all(abs(frame.time_ms - 1000 * frame.number / 15) <= 2 for frame in rig.frames)


def test_a_camera_that_misses_its_heartbeat_ends_its_stream():
    rig = Rig(replace(LIVE, heartbeat_ms=60_000), scene=still).run(1)
    rig.session.tick(69)
    assert not rig.session.streams_ended
    rig.session.tick(72)
    assert rig.session.streams_ended == 1


@pytest.mark.parametrize("mtu", [33, 51, 200])
@pytest.mark.parametrize("settings", [LIVE, SLEEPY], ids=["live", "sleepy"])
def test_no_packet_outgrows_a_narrow_link(settings, mtu):
    rig = Rig(replace(settings, mtu=mtu, name="the longest name allowed")).finish(30)
    rig.check_whole()
    assert max(len(packet) for _, packet in rig.sent + rig.replies) <= mtu
    assert rig.frames[0].info.name == "the longest name allowed"


@pytest.mark.parametrize("ring", [1024, 2000])
def test_a_frame_larger_than_the_ring_comes_in_slices(ring):
    rig = Rig(replace(LIVE, qp=10, ring=ring)).finish(12)
    assert rig.check_pictures() >= 10
    assert max(len(frame.verified or ()) for frame in rig.frames) > 1


@pytest.mark.parametrize("qp", [0, 20, 51])
def test_cuts_and_noise_end_in_the_plain_code(qp):
    def scene(number):
        noise = np.random.default_rng(number).integers(0, 256, (48, 64), np.uint8)
        return noise if number % 5 > 2 else panning(number)

    rig = Rig(replace(LIVE, qp=qp, ring=100_000), scene=scene).finish(20)
    assert not rig.stats.concealed_frames
    assert not rig.stats.garbage
    last = rig.frames[-1].planes[0].astype(float)
    assert np.sqrt(np.mean((last - scene(19)) ** 2)) < 1 + 2 ** (qp / 6) / 3


@pytest.mark.parametrize(("bitrate", "rests"), [(20_000, False), (4000, True)])
def test_a_sleepy_camera_is_held_to_a_bit_rate(bitrate, rests):
    rig = Rig(replace(SLEEPY, bitrate=bitrate)).finish(450)
    assert 8 * rig.stats.bytes_received / 30 == pytest.approx(bitrate, rel=0.15 if rests else 0.05)
    assert bool(rig.stats.concealed_frames) == rests


def test_new_wishes_reach_the_camera():
    controls = Controls()
    rig = Rig(controls=controls).run(1)
    controls.qp, controls.frame_rate = 40, 5
    before = len(rig.run(1).frames)
    coded = [frame for frame in rig.run(3).frames[before:] if not frame.concealed]
    assert len(coded) == pytest.approx(15, abs=1)
    assert {frame.verified[0][0].steering.qp_settled for frame in coded} == {38}
