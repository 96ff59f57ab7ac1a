"""Frames in strips of rows give the packets that the reference makes of whole ones."""

import pytest
from hil_rig import Rig

from wzcam_hil.harness import frames
from wzcam_hil.harness.hosts import OrderlyHost, scripted, usual_welcome
from wzcam_hil.harness.lockstep import Lockstep
from wzcam_hil.harness.random_host import RandomHost
from wzcam_hil.harness.strips import InStrips
from wzcam_target import PixelFormat, Settings

pytestmark = pytest.mark.c_core


@pytest.mark.parametrize(
    "settings",
    [
        Settings(33, 29, stride=35, strip_rows=8),
        Settings(33, 55, PixelFormat.I420, colour=True, strip_rows=32),
        Settings(26, 40, PixelFormat.YUYV, colour=True, strip_rows=16, qp=4, ring=1024),
        Settings(17, 17, PixelFormat.RGB565_BE, colour=True, strip_rows=16),
    ],
    ids=lambda settings: settings.pixel_format.name,
)
def test_every_layout(board: Rig, settings: Settings) -> None:
    encoder = Lockstep(InStrips(board.start_unchecked(settings), settings), settings)
    scripted(encoder, frames.take(frames.moving, settings, 3), settings.qp)
    assert encoder.finished


@pytest.mark.parametrize("latency_ms", [0, 300])
def test_random_replies_to_a_ring_that_fills(board: Rig, latency_ms: int) -> None:
    settings = Settings(40, 32, ring=1400, latency_ms=latency_ms, strip_rows=8)
    encoder = Lockstep(InStrips(board.start_unchecked(settings), settings), settings)
    RandomHost(encoder, latency_ms).run(frames.take(frames.moving, settings, 3))


def test_after_a_calm_the_first_change_sends_it_back_to_the_top(board: Rig) -> None:
    settings = Settings(16, 32, strip_rows=8)
    sensor = InStrips(board.start_unchecked(settings), settings)
    host = OrderlyHost(Lockstep(sensor, settings))
    host.welcome(usual_welcome(32))
    host.submit(bytes(512), 0)
    host.serve()
    assert not host.submit(bytes(512), 1) and sensor.rows == [0, 8, 16, 24]
    assert host.submit(bytes(256) + b"\xff" * 256, 2) and sensor.rows == [0, 8, 16, 0, 8, 16, 24]
