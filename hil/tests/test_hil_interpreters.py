"""Whole programs on real MicroPython interpreters, against the real host on real links."""

import itertools
import re
import socket
import subprocess
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from wzcam.server.receiver import receive
from wzcam.tools.boards.micropython import emulator, native, package, remote, tools, unix
from wzcam.transport.link.opening import open_link
from wzcam.transport.protocol.stats import Stats
from wzcam_hil.boards import micropython_cost as cost
from wzcam_hil.harness import frames
from wzcam_hil.harness.generate import ROOT
from wzcam_target import Settings

# Stands in for OpenMV's module. It shows red with a blinking block, since a still frame sends
# nothing, and its first run ends in a reboot.
SENSOR = b"""
import machine, os, time
RGB565 = QQVGA = 0
def reset(): print("sensor: found"); time.sleep_ms(700)
def set_pixformat(value): pass
def set_framesize(value): pass
class Image:
    def bytearray(self): return pixels
pixels = bytearray(b"\\x00\\xf8" * (160 * 120))
taken = 0
def snapshot():
    global taken
    taken += 1
    if taken == 4 and "rebooted" not in os.listdir():
        open("rebooted", "w").close()
        machine.reset()
    for at in range(0, 8 * 320, 320):
        pixels[at : at + 16] = (b"\\xff\\xff" if taken % 2 else b"\\x00\\xf8") * 8
    return Image()
"""

ECHO = b"""
import time, wzcam
link = wzcam.ConsoleLink()
try:
    link.send(b"ready", 5)
    while True:
        length = link.receive()
        link.send(link.packet, length) if length else time.sleep_ms(1)
finally:
    link.close()
"""


@pytest.fixture
def emulated(arm_tools: None) -> Iterator[emulator.Emulator]:
    try:
        files = remote.board_files("native")
        emulator.firmware()
    except tools.MissingToolError as error:
        pytest.skip(str(error))
    with emulator.start(pty=True) as board:
        board.install(files)
        yield board


def boot_the_manuals_main(emulated: emulator.Emulator, prefix: str = "") -> None:
    manual = (ROOT / "docs/api/micropython.md").read_text()
    main = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[0]
    assert len([line for line in main.splitlines() if line]) <= 10
    emulated.install({"main.py": (prefix + main).encode(), "sensor.py": SENSOR})
    emulated.reset()


def test_packets_that_arrive_during_start_up_do_not_stop_it(emulated: emulator.Emulator) -> None:
    # A busy wait, so that a Ctrl-C is sure to come before the program has turned it off.
    boot_the_manuals_main(emulated, "import time; time.sleep_us(400_000)\n")
    log: list[str] = []
    with closing(open_link(emulated.port, listen=True, stats=Stats(), on_log=log.append)) as link:
        for _ in range(300):
            link.send(b"\x03\x03")
            if arrival := link.receive(0.1):
                break
    assert arrival and arrival[0][0] == 0x80, log


def test_the_manuals_main_streams_through_a_reboot(emulated: emulator.Emulator) -> None:
    boot_the_manuals_main(emulated)
    log: list[str] = []
    with closing(receive(emulated.port, once=True, on_log=log.append)) as video:
        shown = list(itertools.islice((frame for frame in video if not frame.concealed), 6))
    assert [frame.key for frame in shown] == [True, False, False] * 2, log
    assert shown[3].number == 0 and "sensor: found" in log
    for frame in shown:
        assert [plane.mean() for plane in frame.planes] == pytest.approx([76, 85, 255], abs=3)


def test_the_console_passes_every_byte_and_still_lets_mpremote_in(
    emulated: emulator.Emulator,
) -> None:
    mpremote = tools.find("mpremote", "pip install mpremote")
    emulated.install({"main.py": ECHO})
    with closing(open_link(emulated.port, listen=True, stats=Stats())) as link:
        with emulated.raw_repl() as console:
            console.write(b"\x02\x04")
        assert link.receive(30) == (b"ready", None)
        # The last is framed as 0x0D 0x03 ..., which is also what Enter and Ctrl-C send.
        for packet in (bytes(range(256)) * 5, b"\r\x03\x04\r\n\n" * 9, b"\x03" * 12 + b"\0"):
            link.send(packet)
            assert link.receive(30) == (packet, None)
        assert link.receive(1.0) is None
    listing = tools.run("list files", [mpremote, "connect", emulated.port, "ls"])
    assert "main.py" in listing


@pytest.mark.parametrize("backend", ["viper", "native"])
def test_a_udp_camera_may_start_before_its_host(tmp_path: Path, backend: str) -> None:
    buffers = frames.take(frames.moving, Settings(64, 48), 5)
    (tmp_path / "film").write_bytes(b"".join(buffers))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as early:
        early.bind(("127.0.0.1", 0))
        early.settimeout(30)
        port = early.getsockname()[1]
        program = f"""
import wzcam
film = open({str(tmp_path / "film")!r}, "rb")
def capture():
    pixels = film.read(64 * 48)
    if not pixels:
        raise EOFError
    return pixels
encoder = wzcam.Encoder(64, 48, qp=22)
assert encoder.backend == {backend!r}
wzcam.run(encoder, capture, wzcam.UdpLink("127.0.0.1", {port}), pace=False)
"""
        with subprocess.Popen(unix.command(program, with_native=backend == "native")) as camera:
            try:
                assert early.recv(100)[0] == 0x80
                early.close()
                decoded = list(receive(f"udp://127.0.0.1:{port}", once=True))
                assert camera.wait(30) == 0
            finally:
                camera.kill()
    for frame, pixels in zip(decoded, buffers, strict=True):
        error = frame.planes[0].ravel() - np.frombuffer(pixels, np.uint8).astype(int)
        assert np.abs(error).mean() < 3


@pytest.mark.usefixtures("arm_tools")
def test_a_module_for_another_processor_falls_back_to_viper() -> None:
    folder = native.build("armv6m").parent
    program = f"""
import wzcam
sys.path.append({str(folder)!r})
print(wzcam.Encoder(16, 16).backend)
"""
    warning, backend = tools.run("run MicroPython", unix.command(program)).splitlines()
    assert "wzcam_native.mpy cannot be loaded" in warning and backend == "viper"


@pytest.mark.parametrize("arch", ["armv6m", "armv7emdp", "xtensawin", "rv32imc"])
def test_the_package_compiles_for_each_processor(tmp_path: Path, arch: str) -> None:
    mpy_cross = pytest.importorskip("mpy_cross")

    for path in package.files().values():
        command = [mpy_cross.mpy_cross, f"-march={arch}", "-o", tmp_path / "out.mpy", path]
        tools.run(f"compile {path.name}", command)


@pytest.mark.usefixtures("arm_tools")
def test_a_native_camera_takes_no_more_heap_than_in_the_first_release() -> None:
    in_all, encoder = cost.heap_bytes(Settings(176, 144), "native")
    assert 15_000 < encoder < in_all <= 63_400


@pytest.mark.usefixtures("arm_tools")
def test_the_native_module_costs_little_more_than_the_c_core() -> None:
    settings = Settings(176, 144)
    counts = cost.instructions_per_pixel(
        frames.take(frames.moving, settings, 8), settings, ["native"]
    )
    assert 0.8 < counts["native"] / counts["C core"] <= 1.3
