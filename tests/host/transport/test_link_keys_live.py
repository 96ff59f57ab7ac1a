"""Keys with a camera that leads, through a real session in virtual time."""

import random
from dataclasses import replace

import numpy as np
import pytest
from protocol_fixtures import mutate, shows
from radio_rig import Rig

from wzcam.transport.link.faulty import Faults
from wzcam.transport.link.seal import ANNOUNCE, CameraSeal
from wzcam_target import Settings

KEY = bytes(range(32))
LIVE = Settings(32, 16, qp=26, mtu=51, name="n" * 24)
SLEEPY = replace(LIVE, latency_ms=1000)
LAPSE = replace(LIVE, rate=(1, 60))
both_kinds = pytest.mark.parametrize("settings", [LIVE, SLEEPY], ids=["live", "sleepy"])


def picture(number):
    pixels = np.full((16, 32), 90, np.uint8)
    pixels[:8, :8] = 53 * number % 200 + 3 * np.arange(8)
    return pixels


def assert_right(rig):
    assert all(frame.repeated or shows(frame, picture(frame.number).ravel()) for frame in rig.shown)
    assert not rig.shown[-1].repeated and rig.shown[-1].number == rig.number - 1
    assert max(len(packet) for _, packet in rig.sent_up + rig.sent_down) <= 51


def wake(rig, state):
    """Take one frame after a deep sleep, and return the state for the next."""
    rig.start_camera(state)
    rig.play(1)
    rig.run(lambda: not rig.board.held_frames)
    return rig.encoder.save()


@both_kinds
@pytest.mark.parametrize("loss", [0, 0.15])
@pytest.mark.parametrize("restarts", ["neither", "host", "camera"])
def test_no_packet_is_longer_than_51_bytes_whichever_end_restarts(settings, loss, restarts):
    rig = Rig(settings, picture, Faults(loss=loss, rtt_ms=10), KEY)
    rig.play(20)
    if restarts != "neither":
        getattr(rig, f"start_{restarts}")()
    rig.play(20)
    rig.wait(30)
    rig.play(1)
    rig.finish()
    assert_right(rig)
    assert sum(frame.key for frame in rig.shown) == 1 + (restarts != "neither")
    assert loss or restarts != "neither" or not any(frame.concealed for frame in rig.shown)


def test_thousands_of_boots_need_no_key_frame_and_little_memory():
    rig, state = Rig(LAPSE, picture, Faults(rtt_ms=10), KEY), None
    for _ in range(2000):
        state = wake(rig, state)
    assert_right(rig)
    assert len(rig.shown) == 2000 and sum(frame.key for frame in rig.shown) == 1
    assert len(rig.host_seal._confirmed) + len(rig.host_seal._invited) <= 16


@pytest.mark.parametrize("rtt_ms", [2, 30, 200, 600])
@pytest.mark.parametrize("latency_ms", [0, 1000])
def test_the_handshake_takes_no_wake_of_its_own(latency_ms, rtt_ms):
    wakes = []
    for key in (None, KEY):
        rig = Rig(replace(LAPSE, latency_ms=latency_ms), picture, Faults(rtt_ms=rtt_ms), key)
        state = wake(rig, wake(rig, None))
        before = rig.wakes
        for _ in range(5):
            state = wake(rig, state)
        wakes.append(rig.wakes - before)
    assert wakes[0] == wakes[1]


def test_a_stale_state_reuses_no_nonce_and_gives_no_wrong_picture(monkeypatch):
    nonces, wrap = [], CameraSeal.wrap

    def spy(seal, packet, peer=None):
        nonces.append((seal._root, seal._count))
        return wrap(seal, packet, peer)

    monkeypatch.setattr(CameraSeal, "wrap", spy)
    rig = Rig(LAPSE, picture, Faults(rtt_ms=10), KEY)
    stale = wake(rig, wake(rig, None))
    for _ in range(3):
        wake(rig, stale)
        rig.wait(10)
        rig.play(2)
        rig.wait(10)
        assert_right(rig)
    sealed = [packet for _, packet in rig.sent_up + rig.sent_down]
    assert len(set(nonces)) == len(nonces) and len(set(sealed)) == len(sealed)


@both_kinds
def test_replayed_and_forged_packets_change_nothing(settings):
    rig, rng = Rig(settings, picture, Faults(rtt_ms=10), KEY), random.Random(1)
    for number in range(45):
        rig.play(1)
        rig.wait(0.03)
        if number % 15 == 14:
            rig.run(lambda: not rig.board.held_frames)
            rig.start_camera(rig.encoder.save())
        old = [packet for at, packet in rig.sent_up + rig.sent_down if at < rig.now - 0.01]
        announced = [packet for packet in old if packet[0] == ANNOUNCE]
        for packet in [*rng.choices(old, k=6), rng.choice(announced)]:
            for copy in (packet, mutate(packet, rng)):
                rig.to_host(copy, rng.choice([rig.address, rig.address - 1, 999]))
                rig.to_camera(copy)
    rig.finish()
    assert_right(rig)
    assert len(rig.shown) == 45 and not any(frame.concealed for frame in rig.shown)
    assert sum(frame.key for frame in rig.shown) == 1 and rig.session.stats.garbage > 300


@both_kinds
def test_a_line_that_echoes_is_known_through_the_seal(settings):
    rig = Rig(settings, picture, Faults(rtt_ms=10), KEY, echo=True)
    rig.play(30)
    rig.finish()
    assert_right(rig)
    assert not rig.session.stats.garbage and not rig.camera_stats.garbage
    assert all(abs(up - down) > 0.004 for up, _ in rig.sent_up for down, _ in rig.sent_down)
    assert rig.session._current.stream.turns.timing.echoes
