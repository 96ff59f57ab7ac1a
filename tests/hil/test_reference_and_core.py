"""The C core and viper against the reference, more widely than there is time for on every board."""

import importlib
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wzcam.errors import WzcamError
from wzcam.tools.boards.catalogue import open_board
from wzcam.tools.boards.micropython import package
from wzcam.transport.link import framing
from wzcam_hil import reference
from wzcam_hil.harness import frames, generate, golden
from wzcam_hil.harness.hosts import OrderlyHost, usual_steering, usual_welcome
from wzcam_hil.harness.lockstep import Lockstep
from wzcam_hil.harness.packets import welcome_packet
from wzcam_hil.harness.random_host import RandomHost
from wzcam_hil.reference.planes import RAW_FORMATS, row_bytes
from wzcam_hil.reference.replies import PLAIN_STAGE, Reply, Sizing, TopUp
from wzcam_hil.reference.signature import RELEASED_GAIN
from wzcam_target import Encoder, PixelFormat, Settings

GOLDEN = generate.ROOT / "tests" / "golden"
both = pytest.mark.parametrize("name", ["native", "micropython-cpython"])


@st.composite
def any_settings(draw: st.DrawFn) -> Settings:
    pixel_format = draw(st.sampled_from(RAW_FORMATS))
    colour = pixel_format != PixelFormat.GRAY and draw(st.booleans())
    chosen = Settings(draw(st.integers(16, 56)), draw(st.integers(16, 40)), pixel_format, colour)
    return replace(
        chosen,
        stride=row_bytes(chosen) + draw(st.integers(0, 5)),
        mtu=draw(st.sampled_from([33, 51, 100, 1200, 1472])),
        qp=draw(st.integers(0, 51)),
        rate=draw(st.sampled_from([(15, 1), (65535, 1), (1, 86_400)])),
        latency_ms=draw(st.sampled_from([0, 0, 1, 500, 3_600_000])),
        heartbeat_ms=draw(st.sampled_from([0, 100, 86_400_000])),
        ring=draw(st.sampled_from([0, 0, 1024, 1503, 20_000])),
        overlap=draw(st.booleans()),
        capacity=draw(st.sampled_from([0, 256, 5000])),
        full_range=draw(st.booleans()),
        build_id=draw(st.integers(0, 2**32 - 1)),
    )


@both
@settings(max_examples=25)
@given(
    any_settings(), st.sampled_from([frames.moving, *frames.WORST_CASES.values()]), st.integers()
)
def test_any_settings_under_random_replies(
    name: str, chosen: Settings, scene: frames.Scene, seed: int
) -> None:
    with open_board(name, chosen) as board:
        RandomHost(Lockstep(board, chosen), seed).run(frames.take(scene, chosen, 3))


@both
def test_8192_coded_blocks_end_a_slice(name: str) -> None:
    wide = Settings(1920, 280)
    with open_board(name, wide) as board:
        host = OrderlyHost(encoder := Lockstep(board, wide))
        host.welcome(replace(usual_welcome(30), sizing=Sizing(0, 0, (20,))))
        host.submit(bytes([100]) * (1920 * 280), 0)
        assert [len(entry.slice.coded) for entry in encoder.reference.stream.ring.entries] == [
            8192,
            208,
        ]
        assert host.ask(TopUp(0, 0, 1, 0, 16), TopUp(0, PLAIN_STAGE, None, 2000, 500))


@both
def test_orders_that_are_replaced_before_the_key_frame(name: str) -> None:
    small = Settings(32, 32)
    with open_board(name, small) as board:
        host = OrderlyHost(Lockstep(board, small))
        host.welcome(usual_welcome(30))
        host.reply(0, Reply(0, 0, steering=usual_steering(40)))
        assert host.submit(frames.take(frames.moving, small, 1)[0], 3)


def test_the_count_of_slices_and_the_offset_wrap_in_the_core() -> None:
    """A megabyte is too much for the reference, so the packets are checked by themselves."""
    small = Settings(16, 16, qp=0)
    host = OrderlyHost(Encoder(small))
    host.welcome(replace(usual_welcome(0), sizing=Sizing(0, 9, (1023,))))
    film, offset = frames.take(frames.noise, small, 2), 0
    for number in range(4100):
        (packet,) = host.submit(film[number % 2], number)
        assert int.from_bytes(packet[3:6]) == number % 16 << 20 | offset % 2**20
        offset += len(packet) - 6
        assert not host.reply(confirm=1) and host.board.held_frames == 0
    assert offset > 2**20


@pytest.mark.parametrize("name", golden.RELEASED)
def test_the_released_encoder_sends_what_the_release_did(name: str) -> None:
    encoder = reference.ReleasedEncoder(golden.RELEASED[name])
    golden.replay((GOLDEN / f"{name}.txt").read_text(), encoder)
    assert encoder.finished


@pytest.mark.parametrize("name", golden.RELEASED_ONE_WAY)
def test_without_detail_the_reference_sends_what_the_release_did_one_way(name: str) -> None:
    encoder = reference.Encoder(golden.RELEASED_ONE_WAY[name], RELEASED_GAIN)
    golden.replay((GOLDEN / f"{name}.txt").read_text(), encoder)


@pytest.mark.parametrize("name", golden.CASES | golden.ROBUST_CASES)
def test_the_reference_keeps_to_its_golden_streams(name: str) -> None:
    chosen = (golden.CASES | golden.ROBUST_CASES)[name].settings
    golden.replay((GOLDEN / f"{name}.txt").read_text(), reference.Encoder(chosen), chosen)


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
        *(("width", 15), ("height", 1537), ("pixel_format", 8), ("colour", True), ("qp", 52)),
        *(("qp", 3.5), ("mtu", 32), ("rate", 15), ("rate", (0, 1)), ("stride", 15)),
        *(("capacity", 255), ("build_id", -1), ("name", "é" * 13), ("backend", "fast")),
        *(("latency_ms", 3_600_001), ("heartbeat_ms", 99), ("ring", 1023)),
    ],
)
def test_micropython_names_a_bad_setting(option: str, value: object) -> None:
    with pytest.raises(ValueError, match=option):
        package.load().Encoder(**{"width": 16, "height": 16, option: value})


def test_micropython_refuses_what_its_kernels_would_overrun() -> None:
    encoder = package.load().Encoder(16, 16)
    description = reference.Encoder(Settings(16, 16)).description
    request = welcome_packet(usual_welcome(32), int.from_bytes(description[-2:]))
    with pytest.raises(RuntimeError, match="does not want a frame"):
        encoder.submit(bytes(256), 0, 0)
    with pytest.raises(ValueError, match="length"):
        encoder.receive(request, len(request) + 1, 0)
    encoder.receive(request, len(request), 0)
    with pytest.raises(ValueError, match="255 bytes, but 256 are needed"):
        encoder.submit(bytes(255), 0, 0)


@given(st.lists(st.sampled_from([0, 1, 251, 252, 253, 254, 255, 508]), min_size=1, max_size=3))
def test_micropython_frames_packets_as_the_host_does(runs: list[int]) -> None:
    ours = importlib.import_module(".framing", package.load().__name__)
    packet = b"\x01" + b"\0".join(b"\xff" * run for run in runs)
    line = bytearray(ours.framed_size(len(packet)))
    framed = line[: ours.frame(packet, len(packet), line)]
    assert framed == framing.frame(packet)
    chunk, damaged = framed[1:-1], framed[1:-1]
    damaged[1] ^= 2
    assert chunk[: ours.unframe(chunk, len(chunk))] == packet
    assert ours.unframe(damaged, len(damaged)) == 0
