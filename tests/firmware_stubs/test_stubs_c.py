"""The C programs, built for this machine with mock SDKs and sanitisers, against the real host."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from c_rig import LITTLE_MEMORY, XIAO, build
from stub_rig import KEY, mock_environment, watch, write_film

from wzcam.camera.description import CameraDescription
from wzcam.tools.flash import c_project
from wzcam.tools.flash.settings import CameraSettings, Wifi
from wzcam_target import Encoder, Settings, sources

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")


@pytest.mark.parametrize(
    ("program", "flags", "size", "colour", "udp", "stall_ms"),
    [
        pytest.param("esp32", [], (240, 176), True, False, 8000, id="esp32-uart"),
        pytest.param("esp32", [], (400, 296), False, True, 8000, id="esp32-udp"),
        pytest.param("esp32", XIAO, (96, 96), True, False, 8000, id="esp32s3-usb"),
        pytest.param("pico", [], (160, 120), False, False, 3000, id="pico"),
    ],
)
def test_the_host_sees_the_sensors_picture(
    tmp_path: Path,
    core: list[Path],
    program: str,
    flags: list[str],
    size: tuple[int, int],
    colour: bool,
    udp: bool,
    stall_ms: int,
) -> None:
    def start(wifi: Wifi | None) -> list[str]:
        # At this MTU, a full packet is 128 bytes on a serial line, which stalls USB.
        settings = CameraSettings(
            *size, colour, CameraDescription(qp=24, mtu=123, name='a"??/é'), 30, wifi=wifi
        )
        return build(tmp_path, core, program, settings, flags)

    film = write_film(tmp_path, *size)
    viewing = watch(start, tmp_path, udp)
    viewing.assert_shows(film, colour)
    viewing.assert_pause_kept(stall_ms)
    assert viewing.frames[0].info.name == 'a"??/é'
    if program == "esp32" and not udp:
        assert any("frame skipped: the JPEG is damaged" in line for line in viewing.log)


@pytest.mark.parametrize("raw", [True, False], ids=["by choice", "from a sensor with no JPEG"])
def test_an_esp32_can_take_pixels(tmp_path, core, monkeypatch, raw):
    if not raw:
        monkeypatch.setenv("MOCK_NO_JPEG", "1")
    settings = CameraSettings(96, 96, raw, CameraDescription(qp=24), fps=30, raw=raw)
    command, film = build(tmp_path, core, "esp32", settings, []), write_film(tmp_path, 96, 96)
    viewing = watch(lambda _: command, tmp_path, udp=False)
    viewing.assert_shows(film, colour=raw)
    assert any("frame skipped: the frame is too short" in line for line in viewing.log)


@pytest.mark.parametrize(("program", "udp"), [("esp32", True), ("pico", False)])
def test_a_keyed_program_streams(tmp_path: Path, core: list[Path], program: str, udp: bool) -> None:
    def start(wifi: Wifi | None) -> list[str]:
        settings = CameraSettings(
            160,
            120,
            False,
            CameraDescription(qp=24, mtu=123, name="camera", key=KEY),
            30,
            wifi=wifi,
        )
        return build(tmp_path, core, program, settings, [])

    film = write_film(tmp_path, 160, 120)
    viewing = watch(start, tmp_path, udp, key=KEY)
    viewing.assert_shows(film, colour=False)
    assert viewing.frames[0].info.mtu == 123 - 18


def test_a_one_way_program_streams(tmp_path, core):
    settings = CameraSettings(160, 120, camera=CameraDescription(qp=24, mtu=300, key=KEY))
    command = build(tmp_path, core, "pico", settings, ["-DWZCAM_MODE=WZCAM_STORED"])
    film = write_film(tmp_path, 160, 120)
    watch(lambda _: command, tmp_path, udp=False, key=KEY).assert_shows(film, colour=False)


def test_a_keyed_program_refuses_to_run_without_a_boot_id(tmp_path: Path, core: list[Path]) -> None:
    write_film(tmp_path, 160, 120)
    command = build(
        tmp_path, core, "esp32", CameraSettings(160, 120, camera=CameraDescription(key=KEY)), []
    )
    assert "boot id" in complaint(command, mock_environment(tmp_path) | {"MOCK_NO_RANDOM": "1"})


def complaint(command: list[str], environment: dict[str, str]) -> str:
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as board:
        try:
            assert board.stdout
            return next(line for line in board.stdout if line.startswith(b"wzcam:")).decode()
        finally:
            board.kill()


@pytest.mark.parametrize(("program", "advice"), [("esp32", "its cable"), ("pico", "its wiring")])
def test_a_missing_sensor_is_reported(
    tmp_path: Path, core: list[Path], program: str, advice: str
) -> None:
    command = build(tmp_path, core, program, CameraSettings(160, 120), [])
    assert advice in complaint(command, mock_environment(tmp_path) | {"MOCK_NO_SENSOR": "1"})


def test_too_little_memory_gives_the_size_needed(tmp_path: Path, core: list[Path]) -> None:
    command = build(tmp_path, core, "pico", CameraSettings(320, 320), [LITTLE_MEMORY])
    needed = Encoder(Settings(320, 320)).memory_size
    environment = mock_environment(tmp_path) | {"MOCK_MEMORY": str(needed - 1)}
    assert f"needs {needed} bytes" in complaint(command, environment)


@pytest.mark.parametrize(("latency", "spare"), [(0, 0), (0, -1), (1, -1)])
def test_the_ring_suits_the_memory(tmp_path, core, monkeypatch, latency, spare):
    wanted = Settings(160, 120, overlap=not latency, latency_ms=1000 * latency)
    monkeypatch.setenv("MOCK_MEMORY", str(Encoder(wanted).memory_size + spare))
    settings = CameraSettings(160, 120, camera=CameraDescription(latency=latency))
    command = build(tmp_path, core, "pico", settings, [LITTLE_MEMORY])
    write_film(tmp_path, 160, 120)
    viewing = watch(lambda _: command, tmp_path, udp=False, count=2)
    ring, least = viewing.frames[0].info.ring, 2 * (12 * 300 + 300 + 1)
    if latency:
        assert least < ring < (300 * 8 + 160) * (2 * 15 + 4)
        assert any(f"a ring of only {ring} bytes" in line for line in viewing.log)
    else:
        assert ring == (least if spare else 2 * least) & ~3


def test_the_default_header_has_the_settings_that_flash_writes() -> None:
    default = (sources.path("firmware_stubs") / "common" / "wzcam_config.h").read_bytes()
    written = CameraSettings(320, 240).c_header(0)
    assert re.findall(rb"#define \w+ \S+", default) == re.findall(rb"#define \w+ \S+", written)


@pytest.mark.skipif(not shutil.which("cmake"), reason="needs CMake")
def test_the_idf_component_lists_every_source(tmp_path: Path) -> None:
    with c_project.staged("esp32", CameraSettings(320, 240)) as (project, _):
        component = project / "components" / "wzcam"
        (tmp_path / "list.cmake").write_text(
            'function(idf_component_register)\nmessage("${ARGV}")\nendfunction()\n'
            f"include({component}/CMakeLists.txt)\n"
        )
        command = ["cmake", "-P", "list.cmake"]
        words = subprocess.check_output(command, cwd=tmp_path, stderr=subprocess.STDOUT, text=True)
        listed = {(component / word).resolve() for word in words.split(";") if word.endswith(".c")}
        present = {path.resolve() for path in project.parents[1].rglob("*.c")}
        assert listed == present - {(project / "main" / "main.c").resolve()}
