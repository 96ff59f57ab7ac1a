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
from wzcam_hil.harness.hosts import scripted, usual_steering
from wzcam_hil.harness.packets import BYE, ask_packet, next_packet
from wzcam_hil.reference.released.requests import PlainAsk, SyndromeAsk
from wzcam_target import Encoder, PixelFormat, Settings, sources

SMALL = Settings(32, 24)
KEY = replace(usual_steering(32), key=True)
WAIT = b"\x81"


def noise(size: int) -> bytes:
    return np.random.default_rng(1).bytes(size)


def exchange(encoder: Encoder, packet: bytes) -> bytes | None:
    encoder.receive(packet, 0)
    return encoder.poll(0)


def holding(settings: Settings = SMALL) -> Encoder:
    encoder = Encoder(settings)
    encoder.receive(next_packet(0, KEY), 0)
    encoder.submit(noise(encoder.frame_size), 0, 0)
    assert encoder.poll(0)
    return encoder


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"width": 15}, "size"),
        ({"height": 1089}, "size"),
        ({"width": 2**32 + 32}, "size"),
        ({"pixel_format": 7}, "pixel format"),
        ({"colour": True}, "no colour"),
        ({"stride": 31}, "stride"),
        ({"stride": 63, "pixel_format": PixelFormat.YUYV}, "stride"),
        ({"qp": 52}, "qp"),
        ({"qp": -1}, "qp"),
        ({"mtu": 63}, "mtu"),
        ({"mtu": 1473}, "mtu"),
        ({"rate": (15, 0)}, "rate"),
        ({"rate": (65536, 1)}, "rate"),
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
    encoder = Encoder(Settings(17, 17, pixel_format, colour, stride=stride))
    encoder.receive(next_packet(0, KEY), 0)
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


def test_hello_repeats_until_a_request_and_returns_after_silence() -> None:
    encoder = Encoder(Settings(176, 144, qp=30, rate=(30, 1), build_id=0xA1B2C3D4, name="hall"))
    start = 2**32 - 100
    hello = bytes.fromhex("80 575a 01 00b0 0090 1c 1e 04b0 001e 0001 a1b2c3d4 00000000") + b"hall"
    assert [encoder.poll(start + t) for t in (0, 249, 250)] == [hello, None, hello]
    encoder.receive(next_packet(0, KEY), start + 300)
    assert encoder.poll(start + 2000) is None
    encoder.submit(bytes(176 * 144), 0, 0)
    assert encoder.poll(start + 2100) and encoder.poll(start + 2599) is None
    assert encoder.poll(start + 2600) == hello[:8] + b"\x20" + hello[9:]


def test_a_repeated_next_gets_wait_and_then_the_same_slice() -> None:
    encoder = Encoder(SMALL)
    request = next_packet(0, KEY, [SyndromeAsk(0, 2, 1, 0, 8, 0, 40)])
    assert exchange(encoder, request) is None
    assert exchange(encoder, request) == WAIT
    encoder.submit(noise(encoder.frame_size), 0, 0)
    first = encoder.poll(0)
    assert exchange(encoder, ask_packet(0, [SyndromeAsk(3, 6, 2, 1, 8, 0, 64)]))
    assert first and exchange(encoder, request) == first


def test_replies_wait_in_order_until_polled() -> None:
    encoder = holding()
    for label in (1, 2, 3):
        encoder.receive(ask_packet(0, [], label), 0)
    assert [encoder.poll(0) for _ in range(4)] == [b"\x01", b"\x02", b"\x03", None]


@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 99), st.integers(1, 9)), max_size=8))
def test_any_stretch_of_a_syndrome_is_the_same_whatever_was_asked_before(
    asks: list[tuple[int, int, int]],
) -> None:
    def ask(encoder: Encoder, piece: int, offset: int, size: int) -> bytes:
        request = ask_packet(0, [SyndromeAsk(1, 6, 2, piece, 0, 8 * offset, 8 * size)])
        return (exchange(encoder, request) or b"")[1:]

    whole = [ask(holding(), piece, 0, 108) for piece in (0, 1)]
    assert len(whole[0]) == 108
    encoder = holding()
    for piece, offset, size in asks:
        assert ask(encoder, piece, offset, size) == whole[piece][offset : offset + size]


@pytest.mark.parametrize("capacity", [256, 800, 2000])
@given(st.lists(st.tuples(st.integers(0, 4), st.integers(1, 200)), min_size=8, max_size=30))
def test_codewords_topped_up_in_turn_give_the_bits_of_a_fresh_start(
    capacity: int, turns: list[tuple[int, int]]
) -> None:
    """The capacities leave little room to read ahead, some, and plenty."""
    settings = replace(SMALL, capacity=capacity)
    encoder, sent = holding(settings), [0] * 5
    for band, count in turns:
        request = ask_packet(0, [SyndromeAsk(band, 6, 1, 0, 4, sent[band], count)])
        answer = exchange(encoder, request)
        assert answer and answer == exchange(holding(settings), request)
        sent[band] += count


@pytest.mark.parametrize(
    "packet",
    [
        b"",
        b"\x00",
        b"\x93",
        b"\x01\x80",
        b"\x01" + bytes(1200),
        ask_packet(0, [SyndromeAsk(3, 2, 1, 0, 0, 0, 8)]),
        ask_packet(0, [SyndromeAsk(0, 7, 1, 0, 0, 0, 8)]),
        ask_packet(0, [SyndromeAsk(0, 0, 2, 2, 0, 0, 8)]),
        ask_packet(0, [SyndromeAsk(0, 0, 65536, 0, 0, 0, 8)]),
        ask_packet(0, [SyndromeAsk(0, 0, 1, 0, 0, 65536, 8)]),
        ask_packet(0, [SyndromeAsk(0, 0, 1, 0, 0, 0, 8)] * 17),
        ask_packet(0, [PlainAsk(0, 0, 0, 1)] * 2),
        next_packet(1, KEY, more=False),
        next_packet(1, replace(KEY, qp_settled=52)),
        next_packet(1, replace(KEY, far_threshold=262144)),
    ],
    ids=lambda packet: packet[:8].hex(),
)
def test_a_malformed_packet_is_counted_and_changes_nothing(packet: bytes) -> None:
    encoder, probe = holding(), ask_packet(0, [PlainAsk(0, 6, 0, 3)])
    before = exchange(encoder, probe)
    assert exchange(encoder, packet) is None
    assert encoder.bad_packets == 1
    assert exchange(encoder, probe) == before


def test_the_longest_request_is_read_whole() -> None:
    ask = SyndromeAsk(0, 6, 65535, 65534, 28, 65535, 65535)
    steering = replace(KEY, near_threshold=262143, far_threshold=262143)
    encoder = Encoder(SMALL)
    encoder.receive(next_packet(0, steering, [ask] * 17), 0)
    assert encoder.bad_packets == 1
    encoder.receive(next_packet(0, steering, [ask] * 16), 0)
    assert encoder.wants_frame


def test_pixels_are_held_only_while_slices_need_them() -> None:
    encoder = Encoder(replace(SMALL, capacity=256))
    pixels = bytearray(noise(encoder.frame_size))
    encoder.receive(next_packet(0, KEY), 0)
    encoder.submit(pixels, 0, 0)
    assert encoder.holds_frame
    with pytest.raises(BufferError):
        pixels.clear()
    sequence = 0
    while encoder.holds_frame:
        sequence += 1
        encoder.receive(next_packet(sequence, usual_steering(32)), 0)
    assert sequence > 1 and not encoder.wants_frame
    pixels.clear()


def test_bye_counts_only_after_end() -> None:
    encoder = holding()
    encoder.end(5)
    assert exchange(encoder, BYE) is None and not encoder.finished
    assert exchange(encoder, next_packet(1, KEY)) == b"\x82\0\0\0\x05"
    assert not encoder.wants_frame
    assert exchange(encoder, BYE) is None and encoder.finished
    assert exchange(encoder, next_packet(1, KEY)) is None and encoder.poll(10**6) is None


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
