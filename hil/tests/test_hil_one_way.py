"""With no feedback too, every board sends the reference's bytes."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from hil_rig import Rig

from wzcam.modes.one_way.packets import Blocks, End, read_packet
from wzcam_hil.harness import frames
from wzcam_hil.harness.hosts import listen, usual_welcome
from wzcam_hil.harness.packets import welcome_packet
from wzcam_target import Mode, PixelFormat, Settings

SMALL = Settings(41, 25, PixelFormat.I420, True, mode=Mode.ONE_WAY, refresh=4)


def run(board: Rig, settings: Settings, scene: frames.Scene, length: int) -> list[Blocks]:
    encoder = board.start(settings)
    sent = listen(encoder, frames.take(scene, settings, length))
    packets = list(map(read_packet, sent))
    assert encoder.finished and isinstance(packets[-1], End)
    assert max(map(len, sent)) <= settings.mtu
    return [packet for packet in packets if isinstance(packet, Blocks)]


@pytest.mark.arithmetic
@pytest.mark.parametrize("mode", [Mode.ONE_WAY, Mode.STORED], ids=lambda mode: mode.name)
def test_only_a_live_stream_has_syndromes(board: Rig, mode: Mode) -> None:
    settings = replace(SMALL, pixel_format=PixelFormat.YUYV, mode=mode, qp=36, name="caméra")
    packets = run(board, settings, frames.panning, 7)
    assert any(any(packet.codewords) for packet in packets) == (mode == Mode.ONE_WAY)


@pytest.mark.parametrize(
    ("qp", "scene"), [(0, frames.noise), (51, frames.noise), (9, frames.basis)]
)
@pytest.mark.arithmetic
def test_extreme_blocks_fit_the_smallest_packet(board: Rig, qp: int, scene: frames.Scene) -> None:
    run(board, Settings(24, 16, qp=qp, mtu=220, rate=(65535, 65534), mode=Mode.ONE_WAY), scene, 3)


def test_a_small_capacity_ends_packets(board: Rig) -> None:
    settings = Settings(96, 48, qp=30, mode=Mode.ONE_WAY)
    roomy, tight = (run(board, replace(settings, capacity=n), frames.panning, 3) for n in (0, 256))
    assert len(tight) > len(roomy)


def test_a_still_scene_is_skipped_and_refreshed(board: Rig) -> None:
    packets = run(board, replace(SMALL, width=80, height=48, qp=36), frames.moving, 7)
    assert len(packets[-1].coded) < packets[-1].count / 2


def test_a_lone_block_whose_syndromes_do_not_fit_goes_as_intra(board: Rig) -> None:
    def flicker(width: int, height: int) -> Iterator[frames.Picture]:
        """The finest pattern at full swing, with means that change only a little."""
        checks = np.indices((3, height, width)).sum(0) % 2 * 250
        for number in count():
            grain = frames.noise_of(0, 3, height // 2, width // 2).repeat(2, 1).repeat(2, 2) % 2
            yield (np.where(grain, checks, 250 - checks) + number % 2).astype(np.uint8)

    run(board, Settings(16, 16, qp=6, mtu=220, mode=Mode.ONE_WAY), flicker, 4)


def test_the_hosts_packets_are_ignored(board: Rig) -> None:
    encoder = board.start(SMALL)
    encoder.receive(welcome_packet(usual_welcome(32), 0), 0)
    encoder.receive(b"\xff", 0)
    assert encoder.poll(9000) is None and encoder.wants_frame and not encoder.bad_packets
