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
from wzcam_hil.harness.hosts import RandomHost, scripted, usual_steering
from wzcam_hil.harness.packets import ask_packet, next_packet
from wzcam_hil.reference.planes import row_bytes
from wzcam_hil.reference.released.requests import SyndromeAsk
from wzcam_target import PixelFormat, Settings

END = 0x82


def run_script(board: Rig, settings: Settings, scene: frames.Scene, length: int) -> list[bytes]:
    encoder = board.start(settings)
    sent = scripted(encoder, frames.take(scene, settings, length), settings.qp)
    assert encoder.finished and sent[-1][0] == END
    return sent


@pytest.mark.parametrize("name", golden.CASES)
def test_golden_streams(board: Rig, name: str) -> None:
    recording = (ROOT / "tests" / "golden" / f"{name}.txt").read_text()
    golden.replay(recording, board.start_unchecked(golden.CASES[name].settings))


@pytest.mark.parametrize("pixel_format", PixelFormat, ids=lambda value: value.name)
def test_pixel_formats_at_odd_sizes(board: Rig, pixel_format: PixelFormat) -> None:
    colour = pixel_format != PixelFormat.GRAY
    for width, height, padding in ((16, 16, 0), (17, 23, 3), (32, 18, 1), (26, 17, 0)):
        settings = Settings(width, height, pixel_format, colour and width != 26, qp=14)
        stride = padding and row_bytes(settings) + padding
        run_script(board, replace(settings, stride=stride), frames.noise, 1)


@pytest.mark.parametrize("qp", [0, 51])
@pytest.mark.parametrize("scene", frames.WORST_CASES)
def test_worst_case_frames_at_extreme_qp(board: Rig, scene: str, qp: int) -> None:
    settings = Settings(48, 32, PixelFormat.I420, colour=True, qp=qp)
    run_script(board, settings, frames.WORST_CASES[scene], 4)


def test_every_qp(board: Rig) -> None:
    settings = Settings(16, 16)
    encoder = board.start(settings)
    for qp, pixels in enumerate(frames.take(frames.noise, settings, 52)):
        encoder.receive(next_packet(qp, replace(usual_steering(qp), key=True, qp_settled=qp)), 0)
        encoder.submit(pixels, qp, 0)
        assert encoder.poll(0)


@pytest.mark.parametrize("seed", range(4))
def test_random_requests(board: Rig, seed: int) -> None:
    pixel_format = (PixelFormat.I420, PixelFormat.YUYV)[seed % 2]
    mtu, capacity = ((1472, 0), (64, 256), (255, 300), (65, 0))[seed]
    settings = Settings(41, 25, pixel_format, True, mtu=mtu, capacity=capacity, name="caméra")
    encoder = board.start(settings)
    RandomHost(encoder, seed).run(frames.take(frames.moving, settings, 8))
    assert encoder.bad_packets > 0


@pytest.mark.parametrize("capacity", [0, 256])
def test_random_requests_with_overlap(board: Rig, capacity: int) -> None:
    settings = Settings(41, 25, PixelFormat.I420, True, capacity=capacity, overlap=True)
    RandomHost(board.start(settings), capacity).run(frames.take(frames.moving, settings, 8))


@pytest.mark.parametrize("overlap", [False, True])
def test_the_slice_before_is_kept_only_with_overlap(board: Rig, overlap: bool) -> None:
    settings = Settings(32, 24, qp=20, overlap=overlap)
    encoder = board.start(settings)

    def ask(sequence: int) -> bytes | None:
        encoder.receive(ask_packet(sequence, [SyndromeAsk(0, 3, 1, 0, 16, 5, 90)]), 0)
        return encoder.poll(0)

    answers: list[bytes | None] = []
    for number, pixels in enumerate(frames.take(frames.noise, settings, 4)):
        kept = answers[-1] if overlap and answers else None
        encoder.receive(next_packet(number, replace(usual_steering(20), key=number == 0)), 0)
        assert ask(number - 1) == kept
        encoder.submit(pixels, number, 0)
        assert encoder.poll(0)
        answers.append(ask(number))
        assert (ask(number - 1), ask(number - 2), ask(number)) == (kept, None, answers[-1])


def test_hello_returns_half_a_second_after_the_slice_that_was_owed(board: Rig) -> None:
    encoder = board.start(Settings(16, 16))
    encoder.receive(next_packet(0, replace(usual_steering(20), key=True)), 0)
    assert encoder.poll(9000) is None
    encoder.submit(bytes(256), 0, 0)
    sent = [encoder.poll(now_ms) for now_ms in (9100, 9599, 9600)]
    assert [packet and packet[0] for packet in sent] == [0x00, None, 0x80]


def test_a_long_change_map_ends_a_slice(board: Rig) -> None:
    settings = Settings(192, 96, qp=51, mtu=64)
    sent = run_script(board, settings, frames.sparkle, 2)
    assert sum(packet[0] & 0x8F == 0 for packet in sent) > 2


def test_the_longest_codewords(board: Rig) -> None:
    settings = Settings(96, 64, qp=8, capacity=8000)
    encoder = board.start(settings)
    encoder.receive(next_packet(0, replace(usual_steering(8), key=True)), 0)
    encoder.submit(frames.take(frames.noise, settings, 1)[0], 0, 0)
    assert encoder.poll(0)
    lengths = []
    for pieces in (1, 2, 3, 7):
        encoder.receive(ask_packet(0, [SyndromeAsk(0, 6, pieces, 0, 24, 0, 9999)]), 0)
        lengths.append(len(encoder.poll(0) or b""))
    # Too long to exist, and then as many bits as the order lists.
    assert lengths[:2] == [1, 1 + 3 + 4096 // 8]


def test_ages_and_sequence_numbers_wrap_or_stop(board: Rig) -> None:
    settings = Settings(16, 16)
    encoder = board.start(settings)
    black, white = frames.take(frames.flashes, settings, 2)
    for number in range(264):
        steering = replace(usual_steering(30), key=number == 0, refresh_log2=8)
        encoder.receive(next_packet(number, steering), 0)
        encoder.submit(white if 0 < number < 262 else black, number, 40 * number)
        assert encoder.poll(0)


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
