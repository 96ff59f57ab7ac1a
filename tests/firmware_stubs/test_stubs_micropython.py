"""The MicroPython programs, on a real interpreter with mock drivers, against the real host."""

import shutil
import socket
import subprocess
from pathlib import Path

import pytest
from stub_rig import KEY, MOCKS, Viewing, mock_environment, watch, write_film

from wzcam.camera.description import CameraDescription
from wzcam.tools.boards.micropython import native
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
# Dropping the modules loses the RAM. `machine` and `time` stand for what runs through deep sleep.
BOOT_LOOP = """
import machine
machine.woken_after_ms = {woken_after_ms}
while True:
    try:
        import main
    except machine.Reboot:
        with open("boots", "a") as log: log.write("deep sleep\\n")
        for name in set(sys.modules) - {{"machine", "time"}}: del sys.modules[name]
"""


def run_program(
    disk: Path,
    driver: str,
    size: tuple[int, int],
    colour: bool,
    udp: bool,
    configure: bool = True,
    key: bytes | None = None,
    config: str = "",
    code: str = "import main",
    heap: str = "4M",
) -> Viewing:
    program, modules = DRIVERS[driver]
    for name, mock in {"film": "film", "network": "network", **modules}.items():
        shutil.copy(MOCKS / "micropython" / f"{mock}.py", disk / f"{name}.py")

    def start(wifi: Wifi | None) -> list[str]:
        settings = CameraSettings(
            *size, colour, CameraDescription(qp=24, name="n'é", key=key), fps=60, wifi=wifi
        )
        if configure:
            (disk / "wzcam_config.py").write_bytes(
                settings.python_module(0xFEEDF00D, None) + config.encode()
            )
        folders = [disk, STUBS / program, STUBS / "micropython", sources.path("micropython")]
        boot = f"import os, sys; sys.path[:] = {list(map(str, folders))}; os.chdir(sys.path[0])"
        return [str(MICROPYTHON), "-X", f"heapsize={heap}", "-c", f"{boot}\n{code}"]

    return watch(start, disk, udp, key=key)


def run_time_lapse(disk: Path, driver: str, udp: bool, key=None, woken_after_ms=1 << 30) -> Viewing:
    for name in ("machine.py", "time.py"):
        shutil.copy(MOCKS / "micropython" / name, disk)
    config, code = (
        "INTERVAL_S = 600\nDEEP_SLEEP = 1\n",
        BOOT_LOOP.format(woken_after_ms=woken_after_ms),
    )
    film = write_film(disk, 160, 120)
    viewing = run_program(disk, driver, (160, 120), False, udp, key=key, config=config, code=code)
    viewing.assert_shows(film, False)
    assert [frame.key for frame in viewing.frames] == [True] + [False] * 9
    assert [frame.number for frame in viewing.frames] == list(range(10))
    assert (disk / "boots").read_text().count("deep sleep") >= 8
    return viewing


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


def test_an_esp32_takes_jpeg_if_it_has_the_module(tmp_path: Path) -> None:
    shutil.copy(native.build("x64", native.JPEG_FILE_NAME), tmp_path)
    film = write_film(tmp_path, 160, 120)
    viewing = run_program(tmp_path, "camera", (160, 120), True, udp=False)
    viewing.assert_shows(film, True)
    assert any("skipping frames: the JPEG is damaged" in line for line in viewing.log)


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


def test_a_config_file_of_the_first_release_still_works(tmp_path: Path) -> None:
    config = "for name in 'LATENCY_MS HEARTBEAT_MS RING INTERVAL_S DEEP_SLEEP'.split():\n"
    config += "    globals().pop(name, None)\n"
    assert len(run_program(tmp_path, "none", (96, 96), False, True, config=config).frames) == 10


def test_with_a_latency_the_radio_dozes_between_bursts(tmp_path: Path) -> None:
    viewing = run_program(tmp_path, "none", (96, 96), False, True, config="LATENCY_MS = 300\n")
    assert len(viewing.frames) == 10
    assert "on listen doze listen" in " ".join((tmp_path / "radio").read_text().split())


def test_a_ring_that_does_not_fit_is_made_smaller(tmp_path: Path) -> None:
    config = "LATENCY_MS = 9000\nFPS = 1000\n"
    viewing = run_program(tmp_path, "none", (96, 96), False, False, config=config, heap="400K")
    assert any("as 524288 do not fit the heap" in line for line in viewing.log)


@pytest.mark.parametrize(("driver", "key"), [("csi", None), ("camera", KEY)], ids=["open", "key"])
def test_a_time_lapse_sleeps_deeply_with_no_key_frame(tmp_path: Path, driver: str, key) -> None:
    viewing = run_time_lapse(tmp_path, driver, udp=True, key=key)
    times = [frame.time_ms for frame in viewing.frames]
    assert times == pytest.approx([times[0] + 600_000 * count for count in range(10)], abs=5000)


def test_a_board_that_is_woken_early_takes_a_frame_at_once(tmp_path: Path) -> None:
    viewing = run_time_lapse(tmp_path, "sensor", udp=True, woken_after_ms=30_000)
    assert viewing.frames[-1].time_ms - viewing.frames[1].time_ms < 8 * 40_000


def test_a_time_lapse_with_no_host_goes_back_to_sleep(tmp_path: Path) -> None:
    for name in ("machine.py", "time.py", "network.py"):
        shutil.copy(MOCKS / "micropython" / name, tmp_path)
    folders = [tmp_path, STUBS / "test_pattern", STUBS / "micropython", sources.path("micropython")]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        code = f"""
import sys; sys.path[:] = {list(map(str, folders))}
import machine, time, wzcam_config as config
config.UDP_HOST, config.UDP_PORT = {silent.getsockname()}
config.WIDTH, config.HEIGHT, config.INTERVAL_S, config.DEEP_SLEEP = 96, 96, 600, True
time.longest_real_ms, started = 0, time.ticks_ms()
machine.deepsleep = lambda ms: print(time.ticks_diff(time.ticks_ms(), started), ms) or sys.exit()
import main
"""
        command, environment = [str(MICROPYTHON), "-c", code], mock_environment(tmp_path)
        said = subprocess.check_output(command, cwd=tmp_path, env=environment, timeout=60)
    awake_ms, asleep_ms = map(int, said.split()[-2:])
    assert 10_000 <= awake_ms < 40_000 and asleep_ms == 600_000
