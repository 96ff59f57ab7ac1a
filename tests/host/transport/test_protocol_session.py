"""The session against a camera of each version, in virtual time."""

import random
import struct
from dataclasses import astuple, replace
from fractions import Fraction

import numpy as np
import pytest
from protocol_fixtures import SMALL, Bench, PlainDecoder, clip, each_version, mutate, shows

from wzcam.server.session import Session
from wzcam.transport.protocol.types import (
    Conditions,
    Exchange,
    PlainAsk,
    Planes,
    Slice,
    Steering,
    StreamInfo,
)
from wzcam_hil.reference import ReleasedEncoder
from wzcam_target import PixelFormat, Settings


def hello(settings: Settings = SMALL, encoder=ReleasedEncoder) -> bytes:
    packet = encoder(settings).poll(0)
    assert packet is not None
    return packet


def assert_complete(bench: Bench, frames: list[np.ndarray]) -> None:
    assert [frame.number for frame in bench.output] == list(range(len(frames)))
    assert all(f.concealed or shows(f, frames[f.number]) for f in bench.output)
    stats = bench.session.stats
    assert sum(astuple(stats.bits)) == 8 * stats.bytes_received


@pytest.mark.parametrize("pace", [False, True])
def test_a_clean_link_carries_no_needless_packet(pace: bool) -> None:
    frames = clip(40)
    bench = Bench(frames, pace=pace, encoder=ReleasedEncoder)
    bench.run()
    assert_complete(bench, frames)
    stats = bench.session.stats
    assert (stats.retries, stats.garbage, stats.bits.wasted, stats.concealed_frames) == (0, 0, 0, 0)
    assert (stats.frames, stats.key_frames) == (40, 1)
    assert stats.bytes_received == sum(map(len, bench.sent_up))
    assert stats.bytes_sent == sum(map(len, bench.sent_down))
    assert stats.packets_sent == stats.packets_received
    assert [frame.time_ms for frame in bench.output] == [1000 * n // 15 for n in range(40)]
    # Steering that has not changed is not repeated.
    assert {len(p) for p in bench.sent_down[1:-1] if p[0] & 0x80} == {2}


@pytest.mark.parametrize(
    "settings",
    [
        Settings(16, 16),
        Settings(75, 41, PixelFormat.I420, colour=True, qp=20),
        Settings(56, 72, PixelFormat.I420, colour=True, qp=16, capacity=256),
        Settings(64, 48, qp=0, mtu=64),
        Settings(320, 240, qp=24, mtu=255, capacity=65535),
    ],
)
@each_version
def test_every_slice_passes_its_check(settings: Settings, encoder) -> None:
    bench = Bench(clip(12, settings), settings, encoder=encoder)
    bench.run()
    stats = bench.session.stats
    assert (stats.frames, stats.failed_frames, stats.retries, stats.garbage) == (12, 0, 0, 0)
    assert max(map(len, bench.sent_up + bench.sent_down)) <= settings.mtu


@each_version
def test_a_change_map_too_long_for_a_packet_goes_in_slices(encoder) -> None:
    settings = Settings(256, 256, qp=30, mtu=64)
    levels = np.random.default_rng(1).choice(np.array([60, 200], np.uint8), (3, 32, 32))
    frames = [level.repeat(8, 0).repeat(8, 1).ravel() for level in levels]
    bench = Bench(frames, settings, encoder=encoder)
    bench.run()
    assert_complete(bench, frames)
    assert bench.session.stats.failed_frames == 0
    if encoder is ReleasedEncoder:
        assert sum(p[0] & 0x8F == 0 for p in bench.sent_up) >= 9


@each_version
def test_hello_is_understood_and_its_name_made_inert(encoder) -> None:
    settings = replace(SMALL, rate=(30000, 1001), build_id=7, full_range=True, name="é\x1b[2J\n")
    bench = Bench(clip(1), settings, encoder=encoder)
    bench.run()
    rate = Fraction(30000, 1001)
    info = replace(bench.output[0].info, version=1, heartbeat_s=0, ring=0)
    assert info == StreamInfo(64, 48, False, 22, rate, True, 1200, 7, "é\\x1b[2J\\n")


def test_an_oversize_camera_is_refused_once_and_costs_nothing() -> None:
    lines: list[str] = []
    session = Session(lambda info: pytest.fail("a decoder was made"), on_log=lines.append)
    for _ in range(3):
        session.receive(hello()[:4] + struct.pack(">HH", 65535, 65535) + hello()[8:], 0)
    assert session.transmit(0) == [] and session.stats.garbage == 3
    assert lines == ["refused a camera: its size, 65535x65535, is outside 16x16 to 1920x1088"]


def test_the_camera_is_asked_for_a_frame_before_the_last_picture_is_made() -> None:
    class Watching(PlainDecoder):
        def finish_frame(self) -> Planes:
            last_packets.append(bench.sent_down[-1])
            return super().finish_frame()

    last_packets: list[bytes] = []
    bench = Bench(clip(3), session=Session(Watching), encoder=ReleasedEncoder)
    bench.run()
    assert [packet[0] & 0x8F for packet in last_packets] == [0x80] * 3


@each_version
def test_a_slow_host_is_not_taken_for_a_lossy_link(encoder) -> None:
    class Slow(PlainDecoder):
        def decode(self, header: Slice) -> Exchange:
            bench.now += 20
            return super().decode(header)

    frames = clip(5)
    bench = Bench(frames, session=Session(Slow), encoder=encoder)
    bench.run()
    assert_complete(bench, frames)
    assert (bench.session.stats.retries, bench.session.stats.key_frames) == (0, 1)


def test_a_failed_check_is_concealed_and_followed_by_a_key_frame() -> None:
    class Failing(PlainDecoder):
        def decode(self, header: Slice) -> Exchange:
            if header.number in (0, 4, 9):
                return None
            return (yield from super().decode(header))

    frames = clip(10)
    bench = Bench(frames, session=Session(Failing), encoder=ReleasedEncoder)
    bench.run()
    assert_complete(bench, frames)
    assert [f.number for f in bench.output if f.concealed] == [0, 4, 9]
    assert [f.number for f in bench.output if f.key] == [1, 5]
    assert shows(bench.output[4], frames[3]) and shows(bench.output[9], frames[8])
    assert [f.time_ms for f in bench.output] == pytest.approx(np.arange(10) * 1000 / 15, abs=1.5)
    assert bench.session.stats.failed_frames == 3


def test_a_frame_past_its_deadline_is_closed_and_given_up() -> None:
    class Stuck(PlainDecoder):
        def decode(self, header: Slice) -> Exchange:
            if header.number == 2:
                bench.up = lambda packet: [] if packet[0] & 15 else [packet]
                try:
                    yield [PlainAsk(0, 6, 0, 1)]
                except GeneratorExit:
                    bench.up = lambda packet: [packet]
                    raise
            return (yield from super().decode(header))

    frames = clip(5)
    bench = Bench(frames, session=Session(Stuck), encoder=ReleasedEncoder)
    bench.run()
    assert_complete(bench, frames)
    assert [(f.concealed, f.key) for f in bench.output[2:4]] == [(True, False), (False, True)]


@pytest.mark.parametrize("address", [1, 2])
@pytest.mark.parametrize("steps", range(20, 52, 3))
@each_version
def test_a_restarted_camera_is_back_within_a_second(steps: int, address: int, encoder) -> None:
    bench = Bench(clip(100), encoder=encoder)
    for _ in range(steps):
        bench.step()
    frames, restarted_at = clip(6, seed=1), bench.now
    bench.start_camera(frames, address=address)
    bench.run()
    del bench.output[: [frame.number for frame in bench.output].index(0, 1)]  # its first life
    assert_complete(bench, frames)
    assert bench.output[0].key and bench.now - restarted_at < 1.1


@each_version
def test_a_camera_may_come_back_with_another_size(encoder) -> None:
    bench = Bench(clip(100), encoder=encoder)
    bench.run(lambda: len(bench.output) >= 3)
    settings = Settings(32, 32)
    bench.start_camera(clip(2, settings), settings, address=2)
    bench.run()
    assert [f.planes[0].shape for f in bench.output] == [(48, 64)] * 3 + [(32, 32)] * 2


@pytest.mark.parametrize("steps", range(1, 40, 3))
@each_version
def test_a_restarted_host_joins_with_a_key_frame(steps: int, encoder) -> None:
    frames = clip(30)
    bench = Bench(frames, encoder=encoder)
    for _ in range(steps):
        bench.step()
    bench.session, bench.output = Session(PlainDecoder), []
    bench.run()
    first = bench.output[0]
    assert first.key and [f.number for f in bench.output] == list(range(first.number, 30))
    assert all(shows(f, frames[f.number]) for f in bench.output)


@each_version
def test_strangers_and_old_hellos_do_not_disturb_a_running_camera(encoder) -> None:
    frames, rng = clip(20), random.Random(1)
    bench = Bench(frames, pace=True, encoder=encoder)
    bench.step()
    while not bench.board.finished:
        if not bench.session.idle:
            for packet in (
                hello(SMALL, encoder),
                rng.randbytes(30),
                b"",
                bench.sent_up[-1],
                b"\x82\0\0\0\1",
            ):
                bench.session.receive(packet, bench.now, rng.randrange(2, 1000))
            bench.session.receive(hello(SMALL, encoder), bench.now, bench.address)
        bench.step()
    assert_complete(bench, frames)
    stats = bench.session.stats
    assert (stats.key_frames, stats.retries, stats.concealed_frames) == (1, 0, 0)
    assert stats.garbage > 100


@each_version
def test_a_camera_without_frames_is_waited_for(encoder) -> None:
    frames = clip(3)
    bench = Bench(frames, replace(SMALL, rate=(1, 30)), pace=True, encoder=encoder)
    bench.run()
    assert_complete(bench, frames)
    assert (b"\x81" in bench.sent_up) == (encoder is ReleasedEncoder)  # WAIT
    assert (bench.session.streams_ended, bench.session.stats.key_frames) == (1, 1)


@each_version
def test_silence_ends_a_stream_and_the_asking(encoder) -> None:
    frames = clip(10)
    bench = Bench(frames, encoder=encoder)
    bench.run(lambda: len(bench.output) >= 4)
    bench.up = lambda packet: []
    bench.run(lambda: bench.session.streams_ended)
    silent_s = bench.now - bench.output[0].info.heartbeat_s
    assert 10 <= silent_s < 11.5 and bench.session.wake_at == float("inf")
    bench.up = lambda packet: [packet]
    bench.run()
    assert_complete(bench, frames)


@each_version
def test_a_damaged_hello_is_not_believed_for_ever(encoder) -> None:
    frames = clip(20)
    bench = Bench(frames, encoder=encoder)
    bench.session.receive(hello(Settings(128, 48), encoder), 0, bench.address)
    bench.run()
    assert_complete(bench, frames)
    assert not bench.output[-1].concealed


def test_a_huge_gap_is_not_filled() -> None:
    bench = Bench(clip(2), encoder=ReleasedEncoder)
    bench.up = lambda packet: [b"\x82\xff\xff\xff\xff" if packet[0] == 0x82 else packet]
    bench.run()
    assert len(bench.output) == 2


def test_one_damaged_end_adds_no_frames() -> None:
    bench, damaged = Bench(clip(2), encoder=ReleasedEncoder), [b"\x82\x00\x00\x04\x02"]
    bench.up = lambda packet: [damaged.pop() if packet[0] == 0x82 and damaged else packet]
    bench.run()
    assert not damaged
    assert len(bench.output) == 2


def test_steering_out_of_range_is_a_bug_not_a_dead_link() -> None:
    class Wild(PlainDecoder):
        def steer(self, key: bool, conditions: Conditions) -> Steering:
            return replace(super().steer(key, conditions), qp_changed=52)

    with pytest.raises(ValueError, match="out of range"):
        Session(Wild).receive(hello(), 0)


@pytest.mark.parametrize("seed", range(6))
@each_version
def test_mutated_packets_never_pass_as_a_picture(seed: int, encoder) -> None:
    settings = replace(SMALL, mtu=(1200, 200)[seed % 2], capacity=(4096, 1024, 1024)[seed % 3])
    frames, rng = clip(150, seed=seed), random.Random(seed)
    bench = Bench(frames, settings, encoder=encoder)
    bench.step()

    def disturb(packet: bytes) -> list[bytes]:
        if packet[0] == 0x80 or rng.random() > 0.03:
            return [packet]
        return [*(mutate(packet, rng) for _ in range(rng.choice([1, 1, 20]))), packet]

    bench.up = bench.down = disturb
    bench.run(lambda: bench.player.ended)
    decoded = [frame for frame in bench.output if not frame.concealed]
    assert len(decoded) > 20 and bench.session.stats.garbage
    assert all(shows(frame, frames[frame.number]) for frame in decoded)
