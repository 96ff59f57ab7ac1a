"""The C core and viper against the reference, more widely than there is time for on every board."""

from dataclasses import replace
from typing import Any

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wzcam.errors import WzcamError
from wzcam.tools.boards.catalogue import open_board
from wzcam.tools.boards.micropython import package
from wzcam.transport.link import framing
from wzcam_hil.harness import frames, generate
from wzcam_hil.harness.hosts import RandomHost, usual_steering
from wzcam_hil.harness.lockstep import Lockstep
from wzcam_hil.harness.packets import next_packet
from wzcam_hil.reference.planes import row_bytes
from wzcam_hil.reference.released.requests import PlainAsk, SyndromeAsk
from wzcam_target import Encoder, PixelFormat, Settings

KEY = replace(usual_steering(30), key=True)
both = pytest.mark.parametrize("name", ["native", "micropython-cpython"])


@st.composite
def any_settings(draw: st.DrawFn) -> Settings:
    pixel_format = draw(st.sampled_from(PixelFormat))
    colour = pixel_format != PixelFormat.GRAY and draw(st.booleans())
    chosen = Settings(draw(st.integers(16, 56)), draw(st.integers(16, 40)), pixel_format, colour)
    return replace(
        chosen,
        stride=row_bytes(chosen) + draw(st.integers(0, 5)),
        mtu=draw(st.sampled_from([64, 100, 1200, 1472])),
        capacity=draw(st.sampled_from([0, 256, 5000])),
        full_range=draw(st.booleans()),
        build_id=draw(st.integers(0, 2**32 - 1)),
    )


@both
@settings(max_examples=25)
@given(
    any_settings(), st.sampled_from([frames.moving, *frames.WORST_CASES.values()]), st.integers()
)
def test_any_settings_under_random_requests(
    name: str, chosen: Settings, scene: frames.Scene, seed: int
) -> None:
    with open_board(name, chosen) as board:
        RandomHost(Lockstep(board, chosen), seed).run(frames.take(scene, chosen, 5))


@both
def test_8192_coded_blocks_end_a_slice(name: str) -> None:
    wide = Settings(1920, 280)
    asks: list[Any] = [SyndromeAsk(0, 0, 1, 0, 28, 0, 16), PlainAsk(0, 6, 8100, 500)]
    with open_board(name, wide) as board:
        encoder = Lockstep(board, wide)
        encoder.receive(next_packet(0, KEY, asks), 0)
        encoder.submit(bytes([100]) * (1920 * 280), 0, 0)
        assert encoder.poll(0) and encoder.holds_frame
        assert encoder.reference.held and len(encoder.reference.held.coded) == 8192
        encoder.receive(next_packet(1, usual_steering(30), asks), 0)
        assert encoder.poll(0) and not encoder.holds_frame


@both
def test_a_first_key_request_that_is_replaced_before_its_frame(name: str) -> None:
    small = Settings(32, 32)
    with open_board(name, small) as board:
        encoder = Lockstep(board, small)
        encoder.receive(next_packet(0, KEY), 0)
        encoder.receive(next_packet(1, usual_steering(30), more=False), 0)
        encoder.submit(frames.take(frames.moving, small, 1)[0], 3, 99)
        assert encoder.poll(0)


def test_derived_files_are_up_to_date() -> None:
    stale = [path.name for path, text in generate.derived_files() if path.read_text() != text]
    assert not stale, "run: python -m wzcam_hil.harness.generate"


def test_an_unknown_board_is_named() -> None:
    with pytest.raises(WzcamError, match="no board is called 'pico'; there are native, "):
        open_board("pico", Settings(16, 16))


@given(any_settings())
def test_micropython_needs_as_many_bytes_a_frame_as_the_core(chosen: Settings) -> None:
    encoder = package.load().Encoder(**vars(chosen))
    assert encoder.settings.frame_bytes == Encoder(chosen).frame_size


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *(("width", 15), ("height", 1089), ("pixel_format", 7), ("colour", True), ("qp", 52)),
        *(("qp", 3.5), ("mtu", 63), ("rate", 15), ("rate", (0, 1)), ("stride", 15)),
        *(("capacity", 255), ("build_id", -1), ("name", "é" * 13), ("backend", "fast")),
    ],
)
def test_micropython_names_a_bad_setting(option: str, value: object) -> None:
    with pytest.raises(ValueError, match=option):
        package.load().Encoder(**{"width": 16, "height": 16, option: value})


def test_micropython_refuses_what_its_kernels_would_overrun() -> None:
    encoder, request = package.load().Encoder(16, 16), next_packet(0, KEY)
    with pytest.raises(RuntimeError, match="does not want a frame"):
        encoder.submit(bytes(256), 0, 0)
    with pytest.raises(ValueError, match="length"):
        encoder.receive(request, len(request) + 1, 0)
    encoder.receive(request, len(request), 0)
    with pytest.raises(ValueError, match="255 bytes, but 256 are needed"):
        encoder.submit(bytes(255), 0, 0)


@given(st.lists(st.sampled_from([0, 1, 251, 252, 253, 254, 255, 508]), min_size=1, max_size=3))
def test_micropython_frames_packets_as_the_host_does(runs: list[int]) -> None:
    ours = package.load().framing
    packet = b"\x01" + b"\0".join(b"\xff" * run for run in runs)
    line = bytearray(ours.framed_size(len(packet)))
    framed = line[: ours.frame(packet, len(packet), line)]
    assert framed == framing.frame(packet)
    chunk, damaged = framed[1:-1], framed[1:-1]
    damaged[1] ^= 2
    assert chunk[: ours.unframe(chunk, len(chunk))] == packet
    assert ours.unframe(damaged, len(damaged)) == 0
