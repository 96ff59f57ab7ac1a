"""`wzcam doctor`."""

import sys
from pathlib import Path

import pytest
from flash_rig import install_tool

from wzcam.tools.cli import main
from wzcam.tools.flash import ports

Capture = pytest.CaptureFixture[str]


@pytest.fixture(autouse=True)
def bare_machine(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    monkeypatch.setattr(ports, "usb_ports", list)


def test_missing_board_tools_are_advice_and_not_failure(capsys: Capture) -> None:
    assert main(["doctor"]) == 0
    said = capsys.readouterr().out
    assert "ok       the codec" in said and "no USB serial port" in said
    for advice in ("pip install mpremote", "pip install esptool", "apt install qemu-system-arm"):
        assert advice in said


def test_a_named_board_must_be_ready(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, capsys: Capture
) -> None:
    assert main(["doctor", "openmv"]) == 1
    assert "esptool" not in capsys.readouterr().out
    assert main(["flash", "openmv"]) == 1
    assert "pip install mpremote" in capsys.readouterr().err
    install_tool(tmp_path, monkeypatch, "mpremote", "")
    assert main(["doctor", "openmv"]) == 0


def test_a_broken_codec_fails(monkeypatch: pytest.MonkeyPatch, capsys: Capture) -> None:
    monkeypatch.setitem(sys.modules, "wzcam_target._core", None)
    assert main(["doctor"]) == 1
    assert "wzcam_target._core: reinstall" in capsys.readouterr().out


def test_ports_are_matched_to_boards(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, capsys: Capture
) -> None:
    (tmp_path / "open").touch()
    found = [ports.UsbPort(str(tmp_path / name), 0x2341, "\x1b[2J") for name in ("open", "shut")]
    monkeypatch.setattr(ports, "usb_ports", lambda: found)
    main(["doctor"])
    said = capsys.readouterr().out
    assert "could be nicla-vision, portenta" in said and "dialout" in said and "\x1b" not in said
