"""The MicroPython programs, on a real interpreter with mock drivers, against the real host."""

import shutil
from pathlib import Path

import pytest
from stub_rig import KEY, MOCKS, Viewing, watch, write_film

from wzcam.camera.description import CameraDescription
from wzcam.tools.flash.settings import CameraSettings, Wifi
from wzcam.tools.flash.tools import Program
from wzcam_target import sources

MICROPYTHON = Program(("micropython",), "").locate()
pytestmark = pytest.mark.skipif(not MICROPYTHON, reason="needs MicroPython's Unix port")

STUBS = sources.path("firmware_stubs")
DRIVERS = {
    "csi": ("openmv", {"csi": "csi"}),
    "sensor": ("openmv", {"sensor": "sensor", "driver": "csi"}),
    "camera": ("esp32_micropython", {"camera": "camera"}),
    "none": ("test_pattern", {}),
}


def run_program(
    disk: Path,
    driver: str,
    size: tuple[int, int],
    colour: bool,
    udp: bool,
    configure: bool = True,
    key: bytes | None = None,
) -> Viewing:
    program, modules = DRIVERS[driver]
    for name, mock in {"film": "film", "network": "network", **modules}.items():
        shutil.copy(MOCKS / "micropython" / f"{mock}.py", disk / f"{name}.py")

    def start(wifi: Wifi | None) -> list[str]:
        settings = CameraSettings(
            *size, colour, CameraDescription(qp=24, name="n'é", key=key), fps=60, wifi=wifi
        )
        if configure:
            (disk / "wzcam_config.py").write_bytes(settings.python_module(0xFEEDF00D, None))
        folders = [disk, STUBS / program, STUBS / "micropython", sources.path("micropython")]
        code = f"import sys; sys.path[:] = {list(map(str, folders))}; import main"
        return [str(MICROPYTHON), "-X", "heapsize=4M", "-c", code]

    return watch(start, disk, udp, key=key)


@pytest.mark.parametrize(
    ("driver", "size", "colour", "udp"),
    [
        ("csi", (160, 120), True, False),
        ("csi", (320, 240), False, True),
        ("sensor", (160, 120), True, True),
        ("sensor", (160, 120), False, False),
        ("camera", (96, 96), True, False),
        ("camera", (240, 176), True, True),
        ("camera", (400, 296), False, False),
    ],
)
def test_the_host_sees_the_sensors_picture(
    tmp_path: Path, driver: str, size: tuple[int, int], colour: bool, udp: bool
) -> None:
    film = write_film(tmp_path, *size)
    viewing = run_program(tmp_path, driver, size, colour, udp)
    viewing.assert_shows(film, colour)
    viewing.assert_pause_kept(300)
    info = viewing.frames[0].info
    assert (info.build_id, info.name, info.qp) == (0xFEEDF00D, "n'é", 24)


def test_a_program_copied_by_hand_runs_on_the_default_settings(tmp_path: Path) -> None:
    film = write_film(tmp_path, 320, 240)
    viewing = run_program(tmp_path, "csi", (320, 240), True, udp=False, configure=False)
    assert viewing.frames[0].planes[0].shape == film[0][0].shape
    assert any("no frame" in line for line in viewing.log)


@pytest.mark.parametrize(("udp", "key"), [(True, None), (True, KEY), (False, KEY)])
def test_the_pattern_moves(tmp_path: Path, udp: bool, key: bytes | None) -> None:
    viewing = run_program(tmp_path, "none", (96, 96), False, udp, key=key)
    edges = [int((frame.planes[0][48] > 200).argmax()) for frame in viewing.frames]
    assert edges == sorted(edges) and edges[-1] - edges[0] >= 16
