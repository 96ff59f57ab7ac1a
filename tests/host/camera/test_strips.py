"""Strips that come as a sensor gives them, with packets passing in between."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest

import wzcam
from wzcam.camera.simulation import Links, simulate
from wzcam.media.video import VideoFormat
from wzcam.transport.link.faulty import Faults
from wzcam_hil.harness import frames
from wzcam_hil.harness.hosts import OrderlyHost, usual_welcome
from wzcam_hil.harness.strips import cut_strip
from wzcam_target import Encoder, Mode, PixelFormat, Settings

SETTINGS = Settings(48, 56, PixelFormat.I420, colour=True, qp=24, strip_rows=16)


class RollingSensor(Encoder):
    """It neither waits nor goes back. As time passes it gives its next strip, wanted or not."""

    def __init__(self, settings):
        super().__init__(settings)
        self._rows, self._frame = cycle(range(0, settings.height, settings.strip_rows)), b""
        self.replies_within_frames = self._given_ms = 0

    def submit(self, pixels, number, time_ms):
        self._frame = bytes(pixels)
        self.start_frame(number, time_ms)

    def receive(self, packet, now_ms):
        self.replies_within_frames += bool(self.wanted_row)
        super().receive(packet, now_ms)

    def sleep_ms(self, now_ms):
        return min(super().sleep_ms(now_ms), 1) if self.holds_frame else super().sleep_ms(now_ms)

    def poll(self, now_ms):
        if self._frame and now_ms != self._given_ms:
            row, self._given_ms = next(self._rows), now_ms
            self.submit_strip(cut_strip(self._frame, self.settings, row), row)
        return super().poll(now_ms)


@pytest.mark.parametrize("options", [{"overlap": True}, {"ring": 1500}, {"latency_ms": 300}])
def test_every_frame_is_verified(options):
    settings = replace(SETTINGS, **options)
    clip, sensor = frames.take(frames.panning, settings, 10), RollingSensor(settings)
    links = Links([Faults(rtt_ms=130, loss=0.05)])
    shown = list(simulate([*clip, *clip[-1:] * 6, clip[0]], settings, links, board=sensor))
    assert len(shown) == 17 and not any(frame.concealed for _, frame in shown)
    for source, frame in shown:
        assert wzcam.psnr(VideoFormat(48, 56).split(source), frame.planes) > 34
    if settings.overlap:  # only then is the next frame begun before the host replies
        assert sensor.replies_within_frames


def test_a_strip_that_is_short_or_out_of_turn_changes_nothing():
    encoder = Encoder(SETTINGS)
    OrderlyHost(encoder).welcome(usual_welcome(24))
    strip = np.zeros(encoder.frame_size, np.uint8)
    assert encoder.frame_size == 48 * 16 * 3 // 2 and not encoder.submit_strip(strip, 0)
    with pytest.raises(RuntimeError, match="strip_rows"):
        encoder.submit(bytes(48 * 56 * 2), 0, 0)
    encoder.start_frame(0, 0)
    assert encoder.holds_frame and not encoder.wants_frame and not encoder.submit_strip(strip, 16)
    with pytest.raises(ValueError, match="too short"):
        encoder.submit_strip(strip[1:], 0)
    assert all(encoder.submit_strip(strip, row) for row in (0, 16, 32))
    assert encoder.submit_strip(strip[: len(strip) // 2], 48) and encoder.wanted_row is None
    assert encoder.held_frames == 1 and not encoder.holds_frame


@pytest.mark.parametrize(
    "change",
    [
        {"strip_rows": 8},
        {"strip_rows": 64},
        {"mode": Mode.ONE_WAY},
        {"pixel_format": PixelFormat.JPEG},
    ],
)
def test_what_cannot_come_in_strips_is_named(change):
    with pytest.raises(ValueError, match="strip_rows"):
        Encoder(replace(SETTINGS, **change))
