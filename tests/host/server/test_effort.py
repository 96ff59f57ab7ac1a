"""The chosen effort reaches every kind of decoder."""

import pytest

import wzcam
from wzcam.codec.decoder import Decoder
from wzcam.codec.effort import Effort
from wzcam.modes.one_way.decoder import OneWayDecoder
from wzcam.tools.cli import main

SCENE = ["scene", "--size", "64x48", "--frames", "3"]


@pytest.fixture
def efforts(monkeypatch):
    """The effort at which each frame was made."""
    seen = []

    def watch(kind, name):
        original = getattr(kind, name)

        def watched(self, *arguments):
            seen.append(self.effort)
            return original(self, *arguments)

        monkeypatch.setattr(kind, name, watched)

    watch(Decoder, "finish_frame")
    watch(OneWayDecoder, "decode")
    return seen


@pytest.mark.parametrize("mode", [[], ["--no-feedback"]])
def test_simulate_and_decode_take_an_effort(efforts, tmp_path, mode):
    recording, video = str(tmp_path / "a.wzr"), str(tmp_path / "a.y4m")
    assert main(["simulate", *SCENE, *mode, "--record", recording, "--effort", "fast"]) == 0
    assert set(efforts) == {Effort.FAST}
    efforts.clear()
    assert main(["decode", recording, "-o", video, "--effort", "best"]) == 0
    assert set(efforts) == {Effort.BEST}


def test_a_stored_stream_is_played_at_the_effort_given(efforts, tmp_path):
    stored = str(tmp_path / "a.wz")
    assert main(["encode", *SCENE, "-o", stored]) == 0
    list(wzcam.play(stored, effort="fast"))
    assert set(efforts) == {Effort.FAST}


def test_an_unknown_effort_is_refused():
    with pytest.raises(wzcam.WzcamError, match="fast, default, best, not 'most'"):
        next(wzcam.receive("udp://127.0.0.1:0", effort="most"))
