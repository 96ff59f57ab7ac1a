"""The C core through its Python binding: set-up, buffers and the protocol's states."""

import subprocess
import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wzcam.tools.boards.sensor import pack
from wzcam_hil.harness import frames
from wzcam_hil.harness.hosts import PACING, OrderlyHost, scripted, usual_steering, usual_welcome
from wzcam_hil.harness.packets import (
    is_call,
    payload,
    reply_packet,
    restart_packet,
    welcome_packet,
    with_crc,
)
from wzcam_hil.reference.replies import PLAIN_STAGE, Repeat, Reply, Restart, Sizing, TopUp
from wzcam_target import Encoder, Mode, PixelFormat, Settings, sources

SMALL = Settings(32, 24)
STEERING = usual_steering(32)
# With no margin, a key frame has syndromes. Its opening holds only their checks.
WELCOME = replace(usual_welcome(32), sizing=Sizing(starts=0b1111, margin=0, gains=(0,) * 5))
ID = WELCOME.token % 2**16


def noise(size: int) -> bytes:
    return np.random.default_rng(1).bytes(size)


def welcomed(settings: Settings = SMALL) -> OrderlyHost:
    host = OrderlyHost(Encoder(settings))
    host.welcome(WELCOME)
    return host


def holding(settings: Settings = SMALL) -> OrderlyHost:
    host = welcomed(settings)
    assert host.submit(noise(host.board.frame_size), 0)
    return host


def first_reply(**fields: Any) -> bytes:
    return reply_packet(Reply(1, 0, **fields), ID)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"width": 15}, "size"),
        ({"height": 1537}, "size"),
        ({"width": 2**32 + 32}, "size"),
        ({"pixel_format": 8}, "pixel format"),
        ({"colour": True}, "no colour"),
        ({"stride": 31}, "stride"),
        ({"stride": 63, "pixel_format": PixelFormat.YUYV}, "stride"),
        ({"qp": 52}, "qp"),
        ({"qp": -1}, "qp"),
        ({"mtu": 32}, "mtu"),
        ({"mtu": 1473}, "mtu"),
        ({"rate": (15, 0)}, "rate"),
        ({"rate": (65536, 1)}, "rate"),
        ({"rate": (1, 86_401)}, "rate"),
        ({"latency_ms": 3_600_001}, "latency"),
        ({"latency_ms": -1}, "latency"),
        ({"heartbeat_ms": 99}, "heartbeat"),
        ({"heartbeat_ms": 86_400_001}, "heartbeat"),
        ({"ring": 1023}, "ring"),
        ({"ring": 524_289}, "ring"),
        ({"latency_ms": 1, "mode": Mode.ONE_WAY}, "mode"),
        ({"capacity": 255}, "capacity"),
        ({"build_id": 2**32}, "build_id"),
        ({"name": "é" * 13}, "name"),
        ({"name": "a\0b"}, "name"),
    ],
)
def test_a_bad_setting_is_named(change: dict[str, Any], cause: str) -> None:
    with pytest.raises(ValueError, match=cause):
        Encoder(replace(SMALL, **change))


@pytest.mark.parametrize(
    ("pixel_format", "colour", "stride", "size"),
    [
        (PixelFormat.GRAY, False, 20, 20 * 16 + 17),
        (PixelFormat.I420, False, 0, 17 * 17),
        (PixelFormat.I420, True, 0, 17 * 17 + 2 * 9 * 9),
        (PixelFormat.I420, True, 21, 21 * 17 + 11 * 9 + 11 * 8 + 9),
        (PixelFormat.UYVY, True, 0, 36 * 17),
        (PixelFormat.RGB565_BE, True, 0, 34 * 17),
    ],
)
def test_a_short_frame_is_refused_and_changes_nothing(
    pixel_format: PixelFormat, colour: bool, stride: int, size: int
) -> None:
    encoder = welcomed(Settings(17, 17, pixel_format, colour, stride=stride)).board
    with pytest.raises(ValueError, match=f"{size - 1} of {size} bytes"):
        encoder.submit(bytes(size - 1), 0, 0)
    assert encoder.wants_frame and encoder.poll(0) is None
    encoder.submit(bytes(size), 0, 0)
    assert encoder.poll(0)


def test_a_frame_that_is_not_wanted_is_refused() -> None:
    with pytest.raises(RuntimeError, match="no frame is wanted"):
        Encoder(SMALL).submit(bytes(32 * 24), 0, 0)


@given(
    st.integers(16, 300),
    st.integers(16, 40),
    st.sampled_from([PixelFormat.I420, PixelFormat.YUYV, PixelFormat.YVYU, PixelFormat.UYVY]),
    st.integers(0, 9),
)
def test_layout_and_stride_do_not_change_the_packets(
    width: int, height: int, pixel_format: PixelFormat, padding: int
) -> None:
    picture = next(frames.noise(width, height))
    picture[1:] = picture[1:, ::2].repeat(2, 1)[:, :height]  # so that 4:2:2 holds no more
    planar = Settings(width, height, PixelFormat.I420, colour=True)
    other = replace(planar, pixel_format=pixel_format, stride=2 * width + 2 + padding)
    first, second = (scripted(Encoder(s), [pack(picture, s)], 32) for s in (planar, other))
    assert first == second


def test_hello_repeats_until_a_welcome_and_a_call_follows_silence() -> None:
    encoder = Encoder(Settings(176, 144, qp=30, rate=(30, 1), build_id=0xA1B2C3D4, name="hall"))
    start = 2**32 - 100
    fields = "0b0090 1e 04b0 001e 000001 a1b2c3d4 00000000 000000 000007d0 002838 0000"
    hello = bytes.fromhex("80 575a 02 00") + with_crc(bytes.fromhex(fields) + b"hall", 0xFFFF)
    assert [encoder.poll(start + t) for t in (0, 249, 250)] == [hello, None, hello]
    encoder.receive(welcome_packet(WELCOME, int.from_bytes(hello[-2:])), start + 300)
    assert encoder.poll(start + 2000) is None
    encoder.submit(bytes(176 * 144), 0, 0)
    assert encoder.poll(start + 2100) and encoder.poll(start + 2099 + PACING.patience) is None
    assert is_call(encoder.poll(start + 2100 + PACING.patience))


def test_a_repeat_gives_the_same_bytes_and_a_repeated_reply_nothing() -> None:
    host = holding()
    opening = payload(host.sent)
    request = first_reply(urgent=True, asks=(TopUp(0, 3, 0, 0, 8), Repeat(0, len(opening) + 2)))
    assert payload(host.exchange(request))[8:] == opening + bytes(2)
    assert not host.exchange(request) and host.board.bad_packets == 0


def test_a_new_answer_replaces_one_that_was_not_polled() -> None:
    host = holding()
    for number in (1, 2, 3):
        host.board.receive(reply_packet(Reply(number, 0, True, asks=(Repeat(0, number),)), ID), 0)
    assert len(payload(host.drain())) == 3


@pytest.mark.parametrize("mtu", [33, 1200])
@given(
    st.lists(
        st.tuples(st.sampled_from([2, 4, PLAIN_STAGE]), st.integers(0, 99), st.integers(1, 60)),
        max_size=12,
    )
)
def test_any_stretch_of_a_string_is_the_same_whatever_was_asked_before(
    mtu: int, asks: list[tuple[int, int, int]]
) -> None:
    whole = {stage: holding().ask(TopUp(0, stage, 0, 0, 160)) for stage in (2, 4, PLAIN_STAGE)}
    assert all(len(string) == 160 and any(string) for string in whole.values())
    host = holding(replace(SMALL, mtu=mtu))
    for stage, offset, count in asks:
        assert host.ask(TopUp(0, stage, 0, offset, count)) == whole[stage][offset : offset + count]


BAD = {
    "empty": b"",
    "unknown": b"\x00",
    "next kind": with_crc(b"\xb3" + first_reply()[1:-2], ID),
    "no room for a CRC": b"\xb0\x01",
    "forged": reply_packet(Reply(1, 1), ID + 1),
    "cut": with_crc(first_reply(asks=(Repeat(9, 9),))[:-3], ID),
    "too long": with_crc(first_reply()[:-2].ljust(255, b"\0"), ID),
    "long restart": with_crc(restart_packet(Restart(0, 0), ID)[:-1], ID),
    "qp": first_reply(steering=replace(STEERING, qp_settled=52)),
    "threshold": first_reply(steering=replace(STEERING, far_threshold=262_144)),
    "window": first_reply(pacing=replace(PACING, window=257)),
    "no patience": first_reply(pacing=replace(PACING, patience=0)),
    "patience": first_reply(pacing=replace(PACING, patience=65_536)),
    "callback": first_reply(pacing=replace(PACING, callback=2**22 + 1)),
    "rest": first_reply(pacing=replace(PACING, rest=2**22 + 1)),
    "slice": first_reply(asks=(TopUp(4096, 0, 0, 0, 1),)),
    "piece": first_reply(asks=(TopUp(0, 0, 8192, 0, 1),)),
    "offset": first_reply(asks=(Repeat(0, 1), TopUp(0, 0, 0, 2**20 + 1, 1))),
    "count": first_reply(asks=(Repeat(0, 65_537),)),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_packet_is_counted_and_changes_nothing(name: str) -> None:
    host, probe = holding(), TopUp(0, PLAIN_STAGE, None, 0, 30)
    assert not host.exchange(BAD[name])
    assert (host.board.bad_packets, host.board.held_frames) == (1, 1)
    assert host.ask(probe) == holding().ask(probe)


def test_its_own_packets_echoed_are_not_counted() -> None:
    host = holding()
    host.wait()
    assert not any(host.exchange(packet) for packet in [*host.sent, b"\xf1firmware"])
    assert host.board.bad_packets == 0


def test_the_longest_reply_is_read_whole() -> None:
    most = TopUp(4095, 6, 8191, 2**20, 1)
    packet = first_reply(urgent=True, asks=(*[most] * 19, *[Repeat(0, 1)] * 4))
    host = holding()
    opening = payload(host.sent)
    assert len(packet) == 256
    assert payload(host.exchange(packet)) == bytes(19) + opening[:1] * 4


def test_pixels_are_held_only_while_slices_need_them() -> None:
    host = welcomed(replace(SMALL, capacity=256))
    pixels = bytearray(noise(host.board.frame_size))
    host.submit(pixels, 0)
    assert host.board.holds_frame
    with pytest.raises(BufferError):
        pixels.clear()
    while host.board.holds_frame:
        host.reply(confirm=1)
    assert host.confirmed > 0 and not host.board.wants_frame
    pixels.clear()


def test_it_finishes_only_when_the_end_is_confirmed() -> None:
    host = holding()
    host.board.end(5)
    assert host.drain() and not host.board.wants_frame
    host.reply(confirm=1)
    assert not host.board.finished and host.board.dropped_frames == 4
    assert not host.reply(confirm=1) and host.board.finished
    assert not host.exchange(b"") and host.board.poll(10**6) is None
    assert host.board.bad_packets == 0


def test_one_way_has_no_state_to_save() -> None:
    encoder = Encoder(replace(SMALL, mode=Mode.ONE_WAY))
    with pytest.raises(RuntimeError, match="with feedback"):
        encoder.save()
    assert not encoder.resume(Encoder(SMALL).save(), 0)


def test_the_package_needs_neither_numpy_nor_the_compiled_core_to_import() -> None:
    blocked = "import sys; sys.modules |= dict.fromkeys(['numpy', 'wzcam', 'wzcam_target._core'])"
    use = "from wzcam_target import *; Encoder(Settings(16, 16))"
    command = [sys.executable, "-c", f"{blocked}; {use}"]
    last_line = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()[-1]
    assert last_line.startswith("ImportError: the encoder core is not compiled")


def test_the_source_trees_are_found() -> None:
    assert (sources.path("core") / "wzcam.h").is_file()
    assert (sources.path("firmware_stubs") / "cortex_m" / "main.c").is_file()
    with pytest.raises(ValueError, match="no source tree"):
        sources.path("other")
