"""Whatever befalls the link or either end, no picture is wrong and no camera is stuck."""

import random
from binascii import crc_hqx
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from live_rig import LIVE, SLEEPY, Rig, panning

from wzcam import Faults
from wzcam.transport.live.packets import stream_of
from wzcam_target import Encoder

BOTH = pytest.mark.parametrize("camera", [LIVE, SLEEPY], ids=["live", "sleepy"])
TIME_LAPSE = replace(LIVE, rate=(1, 86400), latency_ms=1)


def recovers(rig, seconds=6):
    """Say whether, after so long, new frames arrive again and none was ever wrong."""
    first = rig.run(seconds).captured
    rig.finish(20).check_pictures()
    return [
        frame.number for frame in rig.frames if frame.number >= first and not frame.concealed
    ] == list(range(first, first + 20))


@BOTH
@pytest.mark.parametrize(
    "faults",
    [
        Faults(loss=0.05, rtt_ms=200),
        Faults(loss=0.1, rtt_ms=20),
        Faults(reorder=0.2, duplicate=0.2, rtt_ms=30),
    ],
    ids=["far", "lossy", "shuffled"],
)
def test_a_bad_link_costs_no_frame(camera, faults):
    Rig(replace(camera, ring=60_000), faults).finish(90).check_whole()


@pytest.mark.parametrize("seed", range(3))
def test_a_sleeping_camera_calls_for_its_repairs_before_its_ring_is_full(seed):
    camera = replace(SLEEPY, mtu=255, ring=30_000)
    Rig(camera, Faults(loss=0.05, rtt_ms=200), seed=seed).finish(120).check_whole()


@settings(max_examples=25)
@given(
    camera=st.sampled_from([LIVE, SLEEPY]),
    mtu=st.sampled_from([33, 100, 1200]),
    faults=st.builds(
        Faults,
        loss=st.sampled_from([0, 0.3]),
        burst=st.sampled_from([1, 4]),
        reorder=st.sampled_from([0, 0.3]),
        duplicate=st.sampled_from([0, 0.3]),
        corrupt=st.sampled_from([0, 0.03]),
        rtt_ms=st.sampled_from([0, 60, 700]),
    ),
    seed=st.integers(0, 1000),
)
def test_no_link_gives_a_wrong_picture_or_a_stuck_camera(camera, mtu, faults, seed):
    rig = Rig(replace(camera, mtu=mtu), faults, seed=seed).finish(25, seconds=900)
    rig.check_pictures()
    assert [frame.number for frame in rig.frames] == list(range(25))


def test_a_live_stream_is_back_within_a_second_of_an_outage():
    rig = Rig(faults=Faults(outages=((1, 3),))).finish(90)
    assert rig.stats.key_frames == 1
    assert all(not frame.concealed for frame in rig.frames[75:])


@BOTH
def test_a_host_that_is_away_for_an_hour(camera):
    rig = Rig(replace(camera, rate=(1, 1))).run(5)
    before, listened_s = len(rig.sent), rig.listening_s
    rig.host_is_away = True
    rig.run(3600)
    assert len(rig.sent) - before < 3600 / (20 if camera.latency_ms else 0.49)
    assert not camera.latency_ms or rig.listening_s - listened_s < 0.04 * 3600
    rig.host_is_away = False
    assert recovers(rig, 40)
    assert rig.stats.key_frames == 1


@BOTH
def test_a_host_restarts(camera):
    rig = Rig(camera).run(3)
    held = rig.camera.held_frames
    rig.restart_host()
    assert recovers(rig, 2 if camera.latency_ms else 1)
    assert rig.stats.key_frames == 1  # of the new host
    assert rig.camera.dropped_frames > held  # it went on filling its ring until it was told


@BOTH
@pytest.mark.parametrize("address", ["first", "second"])
def test_a_camera_restarts(camera, address):
    rig = Rig(camera).run(3)
    rig.camera, rig.address = Encoder(camera), address
    assert recovers(rig, 2 if camera.latency_ms else 1)
    assert rig.stats.key_frames == 2


def test_a_late_hello_does_not_disturb_the_stream():
    rig = Rig().run(1)
    rig.up.send(rig.sent[0][1], rig.now)
    rig.finish(15).check_whole()


def test_another_camera_waits_its_turn():
    rig = Rig().run(1)
    other = Encoder(replace(LIVE, name="other"))
    for _ in range(8):
        if hello := other.poll(rig.now_ms):
            rig.session.receive(hello, rig.now, "elsewhere")
            assert not rig.session.transmit(rig.now) or rig.session.peer == "first"
        rig.run(0.3)
    rig.finish().check_whole()
    assert rig.stats.garbage


@BOTH
def test_late_and_repeated_replies_change_nothing(camera):
    rig, chance = Rig(camera), random.Random(1)
    rig.on_reply = lambda packet: [chance.choice(rig.replies)[1], packet, packet]
    rig.finish(60).check_whole()


@settings(max_examples=16)
@given(camera=st.sampled_from([LIVE, SLEEPY]), seed=st.integers(0, 10**6), ahead=st.booleans())
def test_forged_replies_with_good_checksums(camera, seed, ahead):
    rig, chance = Rig(replace(camera, heartbeat_ms=2000)).run(1.2), random.Random(seed)
    stream = stream_of(rig.sent[-1][1])

    def forge(packet):
        body = bytearray(packet[:-2] + chance.randbytes(chance.randrange(4)))
        body[chance.randrange(2, len(body))] ^= 1 << chance.randrange(8)
        body[1] = body[1] + ahead & 255
        forged = bytes(body) + crc_hqx(body, stream).to_bytes(2)
        return [packet, forged] if ahead else [forged]

    rig.on_reply = forge
    rig.run(1.2)
    rig.on_reply = lambda packet: [packet]
    first = rig.run(8).captured
    rig.finish(10)
    assert [frame.number for frame in rig.frames[-10:]] == list(range(first, first + 10))
    rig.frames = rig.frames[-10:]
    assert rig.check_pictures() == 10


@settings(max_examples=20)
@given(camera=st.sampled_from([LIVE, SLEEPY]), seed=st.integers(0, 10**6))
def test_the_host_outlasts_any_packets_in_its_cameras_name(camera, seed):
    rig, chance = Rig(camera).run(1.2), random.Random(seed)
    for _ in range(90):
        packet = bytearray(chance.choice(rig.sent)[1])
        for _ in range(chance.randrange(4)):
            packet[chance.randrange(min(len(packet), chance.choice([8, 24, 2000])))] = (
                chance.randrange(256)
            )
        rig.up.send(bytes(packet[: chance.choice([7, 20, 2000])]), rig.now)
        rig.run(0.02)
    assert recovers(rig, 3)


def wake_up(rig, state, address):
    """One wake of a time-lapse camera, up to the moment when it may lose its RAM."""
    taken = rig.resume(state, address)
    rig.run(86400 - rig.now % 86400 + 5)
    assert not rig.camera.held_frames
    return taken, rig.camera.save()


def test_a_time_lapse_resumes_each_day_from_a_new_address():
    rig = Rig(TIME_LAPSE).run(5)
    state = rig.camera.save()
    for day in range(20):
        taken, state = wake_up(rig, state, day)
        assert taken
    rig.finish(seconds=10**5).check_whole()
    assert len(state) < 5 * 48 + 400
    assert [round(f.time_ms / 1000) for f in rig.frames] == [86400 * day for day in range(21)]
    assert rig.session.streams_ended == 1


@BOTH
def test_a_state_saved_in_mid_stream_keeps_the_frames_in_its_ring(camera):
    rig = Rig(camera, Faults(rtt_ms=40)).run(2.5)
    assert rig.camera.held_frames
    assert rig.resume(rig.camera.save(), "second")
    rig.finish(20).check_whole()


@BOTH
@pytest.mark.parametrize("age_s", [0.07, 0.2, 1, 5])
def test_a_stale_state_never_shows_a_wrong_picture(camera, age_s):
    # A patch that changes once is skipped ever after, so a stream that forked would keep it.
    def scene(number):
        picture = panning(number)
        picture[24:, 32:] = 200 if 31 <= number < 32 + 15 * age_s else 50
        return picture

    rig = Rig(camera, scene=scene).run(2)
    state = rig.camera.save()
    rig.run(age_s)
    assert rig.resume(state, "second")
    assert recovers(rig, 3)


def test_a_stale_state_that_has_heard_sixteen_replies_fewer():
    rig = Rig(replace(SLEEPY, heartbeat_ms=1000), scene=lambda _: panning(0)).run(5)
    state, replies = rig.camera.save(), len(rig.replies)
    while len(rig.replies) < replies + 16:
        rig.run(0.5)
    rig.resume(state, "second")
    assert recovers(rig, 10)


@pytest.mark.parametrize("harm", ["cut", "damaged", "another build"])
def test_an_unusable_state_starts_a_new_stream(harm):
    rig = Rig(SLEEPY).run(3)
    state = rig.camera.save()
    if harm == "another build":
        rig.settings = replace(SLEEPY, build_id=7)
    else:
        state = state[:-1] + (b"" if harm == "cut" else bytes([state[-1] ^ 1]))
    assert not rig.resume(state, "second")
    assert recovers(rig, 2)


def test_each_end_ignores_its_own_echo_and_then_they_take_turns():
    def run(echo):
        rig = Rig(faults=Faults(rtt_ms=10))
        up, down = rig.up.send, rig.down.send
        if echo:
            rig.up.send = rig.down.send = lambda *sent: (up(*sent), down(*sent))
        rig.finish(45).check_whole()
        assert not rig.stats.garbage
        assert not rig.camera.bad_packets
        return rig

    plain, echoed = run(False), run(True)
    assert echoed.stats.bytes_received < 1.2 * plain.stats.bytes_received
    assert len(echoed.replies) >= 45


@BOTH
@pytest.mark.parametrize("bits_per_second", [2400, 19200])
def test_a_half_duplex_radio_that_loses_whatever_overlaps(camera, bits_per_second):
    rig = Rig(
        replace(camera, mtu=200, ring=4000), Faults(bits_per_second=bits_per_second, rtt_ms=20)
    )
    on_air, spoilt = [], set()

    def half_duplex(channel):
        send, receive = channel.send, channel.receive

        def send_and_collide(packet, now):
            start = max([now, *(stop for by, _, stop, _ in on_air if by is channel)])
            stop, tag = start + 8 * len(packet) / bits_per_second, len(on_air)
            for by, other_start, other_stop, other in on_air:
                if by is not channel and other_start < stop and start < other_stop:
                    spoilt.update((tag, other))
            on_air.append((channel, start, stop, tag))
            queue.append(tag)
            send(packet, now)

        def receive_unless_spoilt(now):
            while (packet := receive(now)) is not None and queue.pop(0) in spoilt:
                continue
            return packet

        queue = []
        channel.send, channel.receive = send_and_collide, receive_unless_spoilt

    half_duplex(rig.up), half_duplex(rig.down)
    rig.finish(450, seconds=120)
    carried = 8 * sum(frame.size_bytes for frame in rig.frames) / rig.now
    assert rig.check_pictures() > 10
    assert carried > 0.4 * min(bits_per_second, 20_000)
    assert len(spoilt) < 0.2 * len(on_air)
