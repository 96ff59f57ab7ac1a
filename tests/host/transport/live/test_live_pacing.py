"""When a sleeping camera is called back, by a host whose decoding takes time."""

from dataclasses import replace

import numpy as np
import pytest
from live_rig import SLEEPY, Rig, panning

from wzcam import Faults

TWO_SECONDS = replace(SLEEPY, ring=30_000)  # of these scenes, as a default ring has of a busy one


def jerky(number):
    """Each second has a run of frames that are harder than their loads say."""
    picture = panning(number).astype(float)
    if number % 15 > 10:
        picture += np.random.default_rng(number).normal(0, 9, picture.shape)
    return picture.clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize("faults", [Faults(), Faults(rtt_ms=60)], ids=["near", "far"])
def test_runs_of_misses_cost_no_frame(monkeypatch, faults):
    rig = Rig(TWO_SECONDS, faults, jerky).slow_the_decoder(monkeypatch, 0.03).finish(90)
    assert [frame.number for frame in rig.frames if not frame.concealed] == list(range(90))
    assert rig.stats.bits.syndromes > rig.stats.bits.plain


def test_a_steady_scene_wakes_the_radio_at_most_twice_a_second(monkeypatch):
    rig = Rig(TWO_SECONDS).slow_the_decoder(monkeypatch, 0.03).finish(150)
    rig.check_whole()
    assert len(rig.wakes()) <= 2 * 10


def test_a_host_that_cannot_keep_up_does_not_keep_the_radio_on(monkeypatch):
    rig = Rig(TWO_SECONDS).slow_the_decoder(monkeypatch, 0.12).finish(90)
    assert 0 < rig.camera.dropped_frames == rig.stats.concealed_frames
    assert max(last - first for first, last in rig.wakes()) < 0.15
