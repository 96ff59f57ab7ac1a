"""Every board sends the reference's bytes. A difference raises MismatchError from the lockstep."""

from dataclasses import replace
from pathlib import Path

import pytest
from hil_rig import Rig

from wzcam.camera.description import settings_for
from wzcam.camera.simulation import simulate
from wzcam.errors import WzcamError
from wzcam.media.video import open_source
from wzcam_hil.harness import frames, golden
from wzcam_hil.harness.generate import ROOT
from wzcam_hil.harness.hosts import scripted, usual_steering
from wzcam_hil.harness.packets import is_data
from wzcam_hil.harness.random_host import RandomHost
from wzcam_hil.reference.planes import RAW_FORMATS, row_bytes
from wzcam_hil.reference.replies import PLAIN_STAGE, Repeat, Reply, Sizing, TopUp
from wzcam_target import PixelFormat, Settings


def run_script(board: Rig, settings: Settings, scene: frames.Scene, length: int) -> list[bytes]:
    encoder = board.start(settings)
    sent = scripted(encoder, frames.take(scene, settings, length), settings.qp)
    assert encoder.finished and is_data(sent[-1])
    return sent


@pytest.mark.parametrize("name", golden.CASES)
def test_golden_streams(board: Rig, name: str) -> None:
    recording = (ROOT / "tests" / "golden" / f"{name}.txt").read_text()
    settings = golden.CASES[name].settings
    golden.replay(recording, board.start_unchecked(settings), settings)


@pytest.mark.parametrize("pixel_format", RAW_FORMATS, ids=lambda value: value.name)
@pytest.mark.arithmetic
def test_pixel_formats_at_odd_sizes(board: Rig, pixel_format: PixelFormat) -> None:
    colour = pixel_format != PixelFormat.GRAY
    for width, height, padding in ((16, 16, 0), (17, 23, 3), (32, 18, 1), (26, 17, 0)):
        settings = Settings(width, height, pixel_format, colour and width != 26, qp=14)
        stride = padding and row_bytes(settings) + padding
        run_script(board, replace(settings, stride=stride), frames.noise, 1)


@pytest.mark.parametrize("qp", [0, 51])
@pytest.mark.parametrize("scene", frames.WORST_CASES)
@pytest.mark.arithmetic
def test_worst_case_frames_at_extreme_qp(board: Rig, scene: str, qp: int) -> None:
    settings = Settings(48, 32, PixelFormat.I420, colour=True, qp=qp)
    run_script(board, settings, frames.WORST_CASES[scene], 4)


@pytest.mark.arithmetic
def test_every_qp(board: Rig) -> None:
    settings = Settings(16, 16)
    host = board.welcomed(settings)
    for number, pixels in enumerate(frames.take(frames.noise, settings, 53)):
        assert host.submit(pixels, number)
        steering = replace(usual_steering(number % 52), far_threshold=0)
        host.reply(1, Reply(0, 0, steering=steering))


@pytest.mark.parametrize(
    ("seed", "options"),
    [
        (0, {"mtu": 1472}),
        (1, {"mtu": 33, "ring": 1024}),
        (2, {"mtu": 255, "capacity": 300, "overlap": True, "rate": (1, 86_400)}),
        (3, {"mtu": 51, "latency_ms": 1000}),
        (4, {"latency_ms": 200, "ring": 2002, "heartbeat_ms": 100}),
    ],
)
def test_random_replies(board: Rig, seed: int, options: dict[str, object]) -> None:
    pixel_format = (PixelFormat.I420, PixelFormat.YUYV)[seed % 2]
    settings = Settings(41, 25, pixel_format, True, name="caméra", **options)
    encoder = board.start(settings)
    RandomHost(encoder, seed).run(frames.take(frames.moving, settings, 5))
    assert encoder.finished and encoder.bad_packets > 0


def test_a_slice_answers_until_it_is_confirmed(board: Rig) -> None:
    settings = Settings(32, 24, qp=20, ring=8000)
    host = board.welcomed(settings)
    for number, pixels in enumerate(frames.take(frames.noise, settings, 3)):
        host.submit(pixels, number)

    def answers() -> list[bytes]:
        return [host.ask(TopUp(place, PLAIN_STAGE, None, 5, 20)) for place in range(3)]

    first, second, third = answers()
    assert len({first, second, third, bytes(20)}) == 4
    host.reply(confirm=1)
    assert answers() == [second, third, bytes(20)]


@pytest.mark.large_frames
def test_a_long_change_map_ends_a_slice(board: Rig) -> None:
    settings = Settings(448, 320, qp=51, ring=24_000)
    host = board.welcomed(settings, steering=replace(usual_steering(51), far_threshold=0))
    for number, pixels in enumerate(frames.take(frames.sparkle, settings, 2)):
        host.serve()
        host.submit(pixels, number)
    first, *later = host.board.reference.stream.ring.entries
    assert later and len(first.slice.header) > 2048


@pytest.mark.arithmetic
def test_the_longest_codewords_and_answers(board: Rig) -> None:
    settings = Settings(96, 64, qp=0, ring=24_000, mtu=1472)
    host = board.welcomed(settings, sizing=Sizing(starts=0, margin=0, gains=(0,)))
    host.submit(frames.take(frames.noise, settings, 1)[0], 0)
    # Too many label bits for one codeword, and each syndrome has as many as the order lists.
    both = host.ask(TopUp(0, 0, None, 0, 520))
    assert len(both) == 2 * 520
    for string in (both[:520], both[520:]):
        assert any(string[504:512]) and not any(string[512:])
    assert len(host.ask(Repeat(0, 65_000), TopUp(0, 0, None, 0, 520))) == 65_535


def test_ages_and_reply_numbers_wrap_or_stop(board: Rig) -> None:
    settings = Settings(16, 16)
    host = board.welcomed(settings, steering=replace(usual_steering(30), refresh_log2=8))
    for number in range(264):
        # One block never rests, so that no frame is still while the others grow old.
        others = 255 if 0 < number < 262 else 0
        assert host.submit(bytes([number % 2 * 255] * 8 + [others] * 8) * 8 + bytes(128), number)
        host.reply(confirm=1)
    assert host.board.held_frames == 0


@pytest.mark.arithmetic
def test_the_real_hosts_requests(board: Rig, clip: Path) -> None:
    built_in = clip == Path("scene")
    scale, length = ((80, 64), 5) if built_in else (None, 20)
    with open_source(clip, scale=scale, frames=length) as source:
        settings = settings_for(source.format, 28, 1200)
        try:
            encoder = board.start(settings)
        except WzcamError as error:
            if built_in or not board.has_little_memory:
                raise
            pytest.skip(str(error))
        pairs = list(simulate(map(source.format.pack, source), settings, board=encoder))
    assert pairs and not any(decoded.concealed for _, decoded in pairs)
