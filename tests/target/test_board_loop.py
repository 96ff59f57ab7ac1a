"""The board package's main loop, under CPython and in virtual time, against a stand-in host."""

import sys
from dataclasses import replace
from itertools import pairwise

import pytest

from wzcam.tools.boards.micropython import package
from wzcam_hil.harness import frames
from wzcam_hil.harness.hosts import PACING, usual_welcome
from wzcam_hil.harness.packets import reply_packet, welcome_packet
from wzcam_hil.reference.replies import Reply
from wzcam_target import Settings

board = package.load()
DAY_MS = 86_400_000
WELCOME = replace(usual_welcome(32), pacing=replace(PACING, callback=1000))


class World:
    """The clock, the sensor, and a link with a radio, behind which a host confirms everything."""

    def __init__(self, monkeypatch, count, join_ms=0, **settings):
        self.encoder = board.Encoder(48, 32, backend="viper", **settings)
        self.film = frames.take(frames.moving, Settings(48, 32), count)
        self.now = self.awake_ms = self.heard = self.confirmed = self.whole = 0
        self.awake, self.join_ms = False, join_ms
        self.captures, self.wakes, self.sent, self.promises, self.inbox = [], [], [], [], []
        loop = sys.modules[board.run.__module__]
        monkeypatch.setattr(loop, "ticks_ms", lambda: self.now)
        monkeypatch.setattr(loop, "sleep_ms", self.pass_time)

    def run(self, **options):
        board.run(self.encoder, self.capture, self, **options)

    def pass_time(self, duration_ms):
        self.now += duration_ms
        self.awake_ms += self.awake * duration_ms
        assert self.now < 10 * DAY_MS and self.awake_ms < 60_000, "the loop is stuck"

    def capture(self):
        if len(self.captures) == len(self.film):
            raise EOFError
        self.captures.append(self.now)
        return self.film[len(self.captures) - 1]

    def wake(self):
        self.awake = True
        self.wakes.append(self.now)
        self.pass_time(self.join_ms)

    def sleep(self, duration_ms):
        self.awake = False
        self.promises.append(duration_ms)

    def close(self):
        self.awake = False

    def receive(self):
        assert self.awake
        if not self.inbox or self.inbox[0][0] > self.now:
            return 0
        self.packet = self.inbox.pop(0)[1]
        return len(self.packet)

    def send(self, packet, length):
        assert self.awake
        packet = bytes(packet[:length])
        self.sent.append(packet)
        if packet.startswith(b"\x80WZ"):
            self.inbox.append((self.now + 5, welcome_packet(WELCOME, int.from_bytes(packet[-2:]))))
            return
        all_sent, is_call = packet[0] & 0xFC in (0x94, 0x98), packet[0] == 0x80 or packet[0] >= 0x9C
        if all_sent:
            has_ended = packet[0] & 8 and len(self.captures) == len(self.film)
            self.whole = self.confirmed + self.encoder.held_frames + bool(has_ended)
        # A camera with a latency listens only after a call.
        if is_call or (all_sent and not self.encoder.settings.latency_ms):
            self.heard, self.confirmed = self.heard + 1, self.whole
            reply = reply_packet(Reply(self.heard, self.confirmed), WELCOME.token % 2**16)
            self.inbox.append((self.now + 5, reply))


def test_with_a_latency_the_radio_wakes_once_a_burst_and_no_frame_is_missed(monkeypatch):
    world = World(monkeypatch, 60, latency_ms=1000)
    world.run()
    assert world.encoder.finished and world.encoder.dropped_frames == 0
    assert {later - earlier for earlier, later in pairwise(world.captures)} <= {66, 67}
    assert len(world.wakes) <= 7 and world.awake_ms < 100


def test_a_live_camera_sleeps_between_frames(monkeypatch):
    world = World(monkeypatch, 20)
    world.run()
    assert world.encoder.dropped_frames == 0
    assert world.awake_ms < world.now / 5 and max(world.promises) < 67


def test_a_frame_a_day_is_taken_on_time_across_the_wrap_of_the_clock(monkeypatch):
    world = World(monkeypatch, 4, rate=(1, 86400), latency_ms=1)
    sleeps = []
    clock = board.Clock(2**32 - DAY_MS)
    world.run(sleep=lambda ms: (sleeps.append(ms), world.pass_time(ms)), clock=clock)
    assert [later - earlier for earlier, later in pairwise(world.captures)] == [DAY_MS] * 3
    assert world.encoder.dropped_frames == 0 and len(sleeps) < 20
    assert max(world.promises) > DAY_MS - 2000 and world.awake_ms < 200


def test_a_slow_join_does_not_use_up_the_time_to_listen(monkeypatch):
    world = World(monkeypatch, 3, join_ms=3000, rate=(1, 60), latency_ms=1, heartbeat_ms=DAY_MS)
    world.run()
    # A call is repeated if its reply finds the radio off, or comes after the patience is over.
    assert len(world.sent) == len(set(world.sent)) and world.encoder.dropped_frames == 0


def test_a_resumed_camera_keeps_its_numbers_and_its_stream(monkeypatch):
    class PowerCutError(Exception):
        pass

    settings = {"rate": (1, 600), "latency_ms": 1}
    world, clock = World(monkeypatch, 4, **settings), board.Clock()

    def deep_sleep(duration_ms):
        nonlocal state, clock
        world.pass_time(duration_ms)
        if duration_ms > 2000:
            assert world.encoder.held_frames == 0
            state = world.encoder.save()
            clock = board.Clock(clock.now(), clock.first_ms, clock.next_number)
            raise PowerCutError

    state = None
    while not world.encoder.finished:
        try:
            world.run(sleep=deep_sleep, clock=clock)
        except PowerCutError:
            world.encoder = board.Encoder(48, 32, backend="viper", **settings)
            assert world.encoder.resume(state, clock.now())
    assert sum(packet.startswith(b"\x80WZ") for packet in world.sent) == 1
    assert clock.next_number == 4 and world.encoder.dropped_frames == 0
    assert [later - earlier for earlier, later in pairwise(world.captures)] == [600_000] * 3


@pytest.mark.parametrize(
    "setting",
    [{"latency_ms": 3_600_001}, {"heartbeat_ms": 99}, {"ring": 1023}, {"rate": (1, 86401)}],
)
def test_a_setting_out_of_range_is_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        board.Encoder(16, 16, backend="viper", **setting)
