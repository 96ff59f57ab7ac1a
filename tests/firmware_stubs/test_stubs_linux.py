"""The Linux program, with a mock Picamera2, against the real host."""

import sys
from pathlib import Path

import pytest
from stub_rig import KEY, MOCKS, watch, write_film

from wzcam.tools.flash.settings import Wifi
from wzcam_target import sources


@pytest.mark.parametrize("colour", [True, False])
def test_padded_rows_reach_the_host(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, colour: bool
) -> None:
    def start(wifi: Wifi | None) -> list[str]:
        assert wifi
        program = sources.path("firmware_stubs") / "linux" / "main.py"
        options = "--size 176 144 --qp 24 --fps 60" + ("" if colour else " --gray --latency 0.2")
        if colour:
            (tmp_path / "key").write_text(KEY.hex())
            options += f" --key-file {tmp_path}/key"
        return [sys.executable, str(program), wifi.link, *options.split()]

    monkeypatch.setenv("PYTHONPATH", str(MOCKS / "linux"), prepend=":")
    film = write_film(tmp_path, 176, 144)
    viewing = watch(start, tmp_path, udp=True, key=KEY if colour else None)
    viewing.assert_shows(film, colour)
    assert viewing.frames[0].info.latency_s == (0 if colour else 0.2)
