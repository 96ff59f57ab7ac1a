"""Cameras that pause, sleep or move, against one session in virtual time."""

from dataclasses import replace

import pytest
from one_way_rig import LIVE, Host, film, packets_by_frame
from protocol_fixtures import SMALL, Bench, PlainDecoder, clip, each_version, shows

from wzcam.modes.layers.encoder import LayeredCamera
from wzcam.modes.layers.settings import LayerSettings
from wzcam.server.session import Session
from wzcam.transport.protocol.timeline import MAX_GAP
from wzcam_target import Encoder

PICTURES = film(6)
SLOW = replace(LIVE, rate=(1, 60))


def layered(settings):
    camera, sent = LayeredCamera(settings, LayerSettings(("quality",))), []
    for number, picture in enumerate(PICTURES):
        camera.submit(picture.tobytes(), number, 60_000 * number)
        sent.append(list(iter(lambda: camera.poll(0), None)))
    return sent


each_kind = pytest.mark.parametrize(
    "make", [lambda settings: packets_by_frame(PICTURES, settings)[:-1], layered]
)


def rest(bench, seconds):
    """The camera's loop is blocked, and it hears nothing."""
    until = bench.now + seconds
    while (due := bench.session.wake_at) < until:
        bench.now = max(bench.now, due) + 1e-4
        bench.session.tick(bench.now)
        bench.session.transmit(bench.now)
        bench.output += bench.session.frames()
    bench.now = until


@each_version
@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize(("pause_s", "moves"), [(0, True), (6, False), (900, False), (900, True)])
def test_a_pause_or_a_new_address_costs_no_frame(encoder, overlap, pause_s, moves):
    frames = clip(6)
    bench = Bench(frames, replace(SMALL, overlap=overlap), encoder=encoder)
    for count in (2, 4):
        bench.run(lambda count=count: len(bench.output) >= count and bench.board.wants_frame)
        rest(bench, pause_s)
        assert bench.session.paused or pause_s < 60
        bench.address += moves
        bench.player.answered_at = bench.now
    bench.run()
    assert [(f.number, f.concealed) for f in bench.output] == [(n, False) for n in range(6)]
    assert all(shows(frame, frames[frame.number]) for frame in bench.output)
    assert bench.session.stats.key_frames == 1 and not bench.session.paused


def test_a_long_heartbeat_gives_every_still_frame():
    count = MAX_GAP + 300
    settings = replace(SMALL, rate=(1, 1), heartbeat_ms=3_600_000)
    bench = Bench(clip(1) * count, settings, pace=True)
    while not bench.board.finished:
        bench.step()
    assert [(f.number, f.concealed) for f in bench.output] == [(n, False) for n in range(count)]


def test_a_hello_alone_does_not_keep_others_out_for_its_heartbeat():
    session = Session(PlainDecoder)
    session.receive(Encoder(replace(SMALL, name="x", heartbeat_ms=86_400_000)).poll(0), 0, "x")
    bench = Bench(clip(2), session=session)
    bench.run()
    assert len(bench.output) == 2 and bench.now < 5


@each_kind
def test_a_frame_a_minute_is_one_stream(make):
    host = Host()
    for sender, packets in enumerate(make(SLOW)):
        host.play([packets], sender)
        host.wait(60)
    assert [(f.number, f.concealed) for f in host.output] == [(n, False) for n in range(6)]
    assert host.session.streams_ended == 0


@each_kind
def test_a_late_host_invents_no_past_for_a_slow_camera(make):
    assert [frame.number for frame in Host().play(make(SLOW)[3:])] == [3, 4, 5]


def test_a_burst_after_a_sleep_that_stopped_the_clock_is_kept():
    sent, host = packets_by_frame(PICTURES), Host()
    host.play(sent[:2])
    host.wait(5)
    host.play([[packet for packets in sent[2:] for packet in packets]])
    assert [(f.number, f.concealed) for f in host.output] == [(n, False) for n in range(6)]


def test_a_slow_camera_that_restarts_for_one_frame_loses_none():
    host = Host()
    for boot in range(3):
        host.play(packets_by_frame(PICTURES[boot : boot + 1], SLOW)[:1])
        host.wait(2)
    host.wait(10)
    assert [frame.number for frame in host.output] == [0, 0, 0]
