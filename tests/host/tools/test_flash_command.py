"""`wzcam flash`: its options, settings, ports and handshake."""

import os
import pty
import socket
import threading
from contextlib import closing
from fractions import Fraction
from pathlib import Path

import pytest
import serial
from flash_rig import flash, hello, repeat, serial_port

from wzcam.errors import WzcamError
from wzcam.tools.flash import boards, handshake, ports, tools
from wzcam.tools.flash.ports import UsbPort
from wzcam.tools.flash.settings import CameraSettings, Wifi
from wzcam.transport.link.framing import frame
from wzcam.transport.link.seal import CameraSeal
from wzcam.transport.protocol.control import Hello, write_hello
from wzcam.transport.protocol.types import StreamInfo
from wzcam_target import Encoder, Settings

Capture = pytest.CaptureFixture[str]
PASSWORD = "s3cret \\ 'é\" word"
UDP = "--link udp://127.0.0.1:5600"


@pytest.fixture(autouse=True)
def plugged_in(monkeypatch: pytest.MonkeyPatch) -> list[UsbPort]:
    """No test may find a real board."""
    found: list[UsbPort] = []
    monkeypatch.setattr(ports, "usb_ports", lambda: found)
    monkeypatch.delenv(tools.PASSWORD_VARIABLE, raising=False)
    return found


@pytest.mark.parametrize("board", [board.name for board in boards.BOARDS])
def test_a_dry_run_touches_nothing_and_hides_the_password(
    board: str, capsys: Capture, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setenv(tools.PASSWORD_VARIABLE, PASSWORD)
    monkeypatch.delattr("subprocess.Popen")
    monkeypatch.delattr("serial.serial_for_url")
    link = f"{UDP} --wifi home".split() if boards.find(board).wifi else []
    status, said = flash(capsys, board, "--dry-run", "--qp", "27", *link)
    assert status == 0 and "QP = 27" in said and "build id" in said
    assert "s3cret" not in said and ("(hidden)" in said) == bool(link)


def test_the_list_and_the_manual_name_every_board(capsys: Capture) -> None:
    listed = flash(capsys, "--list")[1]
    manual = (Path(__file__).parents[3] / "docs/guide/flashing.md").read_text()
    for board in boards.BOARDS:
        assert f"{board.name}  " in listed and f"`{board.name}`" in manual


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("", "--list"),
        ("esp33", "choose from openmv"),
        ("esp32-cam --size 1600x1200 --raw", "needs JPEG"),
        ("openmv --raw", "always takes pixels"),
        ("pico-hm01b0 --size 640x480", "choose from 320x240"),
        ("openmv --size big", "has no size"),
        ("openmv --baud 9600", "does not apply"),
        ("openmv --name " + "é" * 13, "0 to 24 bytes"),
        (f"pico-hm01b0 {UDP} --wifi home", "has no Wi-Fi"),
        (f"openmv {UDP}", "--wifi SSID"),
        ("openmv --wifi home", "--link udp://"),
        (f"openmv {UDP} --wifi home", "set WZCAM_WIFI_PASSWORD"),
        (f"openmv {UDP} --wifi home --wifi-password s3cret", "put the password in"),
        (f"openmv {UDP} -n --wifi " + "x" * 33, "1 to 32 bytes"),
        ("openmv -n --wifi home --link udp://0.0.0.0:5600", "the host's address"),
        ("openmv -n --wifi home --link udp://localhost:5600", "IPV4_ADDRESS"),
        ("openmv -n --wifi home --link udp://127.0.0.1:65536", "IPV4_ADDRESS"),
        ("esp32-cam -n --deep-sleep", "--deep-sleep needs --interval"),
        ("esp32-cam -n --interval 60 --wake-pin 0", "--wake-pin needs --deep-sleep"),
        ("esp32-cam -n --interval 60 --fps 5", "give one of them"),
        ("esp32-cam -n --interval 2 --deep-sleep", "5 s or more"),
        ("esp32-cam -n --interval 60 --deep-sleep --wake-pin 32", "choose from 13, 14, 15"),
        ("openmv -n --interval 60 --deep-sleep --wake-pin 13", "has no wake pin"),
        ("pico-hm01b0 -n --interval 60 --deep-sleep", "has no deep sleep"),
        ("stm32f405 -n --gdb 3333", "HOST:PORT"),
    ],
)
def test_bad_options_say_what_to_do(words: str, advice: str, capsys: Capture) -> None:
    status, said = flash(capsys, *words.split())
    assert status == 1 and advice in said and "s3cret" not in said


def test_sleep_settings_reach_the_program(capsys: Capture) -> None:
    words = "--latency 0.0001 --heartbeat 2h --ring 16KiB --interval 1d --deep-sleep --wake-pin 13"
    status, said = flash(capsys, "esp32-cam", "-n", *words.split())
    expected = {"LATENCY_MS": 1, "HEARTBEAT_MS": 7_200_000, "RING": 16384, "INTERVAL_S": 86400}
    assert status == 0
    for name, value in (expected | {"DEEP_SLEEP": True, "WAKE_PIN": 13}).items():
        assert f"  {name} = {value}\n" in said


def test_a_bad_password_is_refused_unseen() -> None:
    with pytest.raises(WzcamError, match="8 to 63 bytes") as error:
        Wifi("127.0.0.1", 1, "home", "s3cret")
    assert "s3cret" not in str(error.value)


def test_the_password_stays_out_of_messages_and_the_build_id() -> None:
    settings, other = (
        CameraSettings(96, 96, wifi=Wifi("127.0.0.1", 1, "home", password))
        for password in (PASSWORD, "another one")
    )
    sources = settings.c_header(1).decode() + settings.python_module(1, None).decode()
    assert "s3cret" not in settings.hide_secrets(sources + PASSWORD) + repr(settings)
    assert settings.build_id({}) == other.build_id({})
    assert settings.build_id({}) != settings.build_id({"main.py": b""})
    assert settings.build_id({}) != CameraSettings(96, 96).build_id({})


def test_only_an_unambiguous_port_is_chosen(plugged_in: list[UsbPort]) -> None:
    nicla = boards.find("nicla-vision")
    with pytest.raises(WzcamError, match="data cable"):
        ports.find(nicla)
    plugged_in.append(UsbPort("pico", 0x2E8A, "Pico"))
    with pytest.raises(WzcamError, match=r"no port looks like .* pico \(Pico\)"):
        ports.find(nicla)
    assert ports.find(boards.find("micropython")) == "pico"
    plugged_in.append(UsbPort("first", 0x2341, "Nicla"))
    assert ports.find(nicla) == "first"
    plugged_in.append(UsbPort("second", 0x2341, "Nicla"))
    with pytest.raises(WzcamError, match=r"first .* second .*--port"):
        ports.find(nicla)


def test_a_busy_or_absent_port_says_what_to_do(tmp_path: Path) -> None:
    board, host = pty.openpty()
    with (
        open(board, "rb"),
        open(host, "rb"),
        serial.Serial(os.ttyname(host), exclusive=True),
        pytest.raises(WzcamError, match="in use; close what has it open"),
    ):
        ports.check_free(os.ttyname(host))
    with pytest.raises(WzcamError, match="no such device; `wzcam doctor`"):
        ports.check_free(str(tmp_path / "port"))


def test_the_handshake_waits_for_the_right_build() -> None:
    noise = b"\xffboot\r\n" + frame(hello(1)) + frame(b"\x81") + frame(hello(2))
    with serial_port(lambda line: repeat(line, noise)) as port:
        assert handshake.confirm(2, port, None, 30).width == 176
        with pytest.raises(WzcamError, match=r"runs build 0000000[12], not 00000003"):
            handshake.confirm(3, port, None, 1)


def test_the_handshake_hears_a_sealed_hello_in_parts() -> None:
    key = bytes(range(32))
    encoder, seal = Encoder(Settings(176, 144, mtu=33, build_id=5, name="door")), CameraSeal(key)
    packets = [seal.wrap(encoder.poll(10_000 * turn)) for turn in range(4)]
    assert max(map(len, packets)) == 51
    with serial_port(lambda line: repeat(line, b"".join(map(frame, packets)))) as port:
        assert handshake.confirm(5, port, None, 30, key).name == "door"


def test_the_handshake_hears_version_1() -> None:
    info = StreamInfo(96, 96, colour=False, qp=32, rate=Fraction(15), build_id=9)
    released = write_hello(Hello(info, started=False, sequence=0))
    with serial_port(lambda line: repeat(line, frame(released))) as port:
        assert handshake.confirm(9, port, None, 30) == info


def test_a_board_that_fails_is_quoted() -> None:
    with (
        serial_port(lambda line: repeat(line, b"MemoryError: 9000 bytes\r\n\0")) as port,
        pytest.raises(WzcamError, match=r"did not announce.*It said: MemoryError: 9000 bytes$"),
    ):
        handshake.confirm(1, port, None, 1)


def test_a_wifi_camera_is_heard_by_udp(tmp_path: Path) -> None:
    with closing(socket.socket(type=socket.SOCK_DGRAM)) as receiver:
        receiver.bind(("127.0.0.1", 0))
        wifi = Wifi("127.0.0.1", receiver.getsockname()[1], "home")
        with pytest.raises(handshake.CannotListen, match="in use"):
            handshake.confirm(7, str(tmp_path / "port"), wifi, 30)

    def announce() -> None:
        with closing(socket.socket(type=socket.SOCK_DGRAM)) as camera:
            while not heard.wait(0.05):
                camera.sendto(hello(7), (wifi.host, wifi.port))

    heard = threading.Event()
    threading.Thread(target=announce).start()
    try:
        assert handshake.confirm(7, str(tmp_path / "port"), wifi, 30).build_id == 7
    finally:
        heard.set()
