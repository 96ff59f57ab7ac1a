"""The ESP32 and Pico routes. esptool and CMake are real; the SDKs and the chips are stand-ins."""

from pathlib import Path

import pytest
from flash_rig import Esp32, flash, hello_of, install_tool, repeat, serial_port

from wzcam.tools.flash import c_project, handshake, tools
from wzcam.transport.link.framing import frame
from wzcam.transport.link.seal import CameraSeal
from wzcam_target import Encoder, Settings

Capture = pytest.CaptureFixture[str]
needs_esptool = pytest.mark.skipif(not tools.ESPTOOL.locate(), reason="needs esptool")

# Its image is the settings header, from which the stand-in chip learns its build id.
IDF = """
import json, shutil, sys, os
assert sys.argv[1] == "-D" and sys.argv[3] == "build" and os.path.exists("CMakeLists.txt")
os.mkdir("build")
shutil.copy("../common/wzcam_config.h", "build/wzcam.bin")
open("build/table.bin", "wb").write(bytes(range(256)) * 8)
parts = {"0x8000": "table.bin", "0x10000": "wzcam.bin"}
json.dump({"flash_files": parts}, open("build/flasher_args.json", "w"))
"""
PICO_SDK = """
foreach(name pico_sdk_init pico_enable_stdio_usb pico_enable_stdio_uart)
    function(${name})
    endfunction()
endforeach()
function(pico_add_extra_outputs name)
    get_target_property(listed ${name} SOURCES)
    file(WRITE ${CMAKE_BINARY_DIR}/sources "${listed}")
    configure_file(../common/wzcam_config.h ${name}.uf2 COPYONLY)
    set_target_properties(${name} PROPERTIES EXCLUDE_FROM_ALL TRUE)
endfunction()
set(CMAKE_C_COMPILER_FORCED TRUE)
set(CMAKE_CXX_COMPILER_FORCED TRUE)
"""


@pytest.fixture
def idf(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    install_tool(tmp_path, monkeypatch, "idf.py", IDF)


@needs_esptool
@pytest.mark.usefixtures("idf")
def test_esptool_writes_every_part(capsys: Capture) -> None:
    chip = Esp32()
    with serial_port(chip.serve) as port:
        status, said = flash(capsys, "esp32-cam", "--port", port, "--baud", "921600")
    assert status == 0 and f"wzcam receive {port},baud=921600" in said, said
    assert chip.flash[0x8000] == bytes(range(256)) * 8
    assert b"#define WZCAM_BAUD 921600\n" in chip.flash[0x10000]


@needs_esptool
@pytest.mark.usefixtures("idf")
@pytest.mark.parametrize(
    ("board", "bad_flash", "complaint"),
    [
        ("xiao-esp32s3", False, "wrong board: this chip is an ESP32, and xiao-esp32s3 has an"),
        ("esp32-cam", True, "verify failed"),
    ],
)
def test_esptools_failures_are_explained(
    board: str, bad_flash: bool, complaint: str, capsys: Capture
) -> None:
    with serial_port(Esp32(bad_flash).serve) as port:
        status, said = flash(capsys, board, "--port", port)
    assert status == 1 and complaint in said, said


@needs_esptool
def test_a_compiler_cannot_leak_the_password(
    tmp_path: Path, capsys: Capture, monkeypatch: pytest.MonkeyPatch
) -> None:
    code = "import os; header = open('../common/wzcam_config.h').read()\n"
    code += "exit(f'error: {os.getcwd()} ' + header[header.index('WZCAM_WIFI_PASSWORD'):])"
    install_tool(tmp_path, monkeypatch, "idf.py", code)
    monkeypatch.setenv(tools.PASSWORD_VARIABLE, 's3cret"word')
    wifi = ["--wifi", "home", "--link", "udp://127.0.0.1:5600"]
    status, said = flash(capsys, "esp32-cam", "--port", "loop://", *wifi)
    assert status == 1 and '"(hidden)"' in said and "s3cret" not in said
    assert not Path(said.split("error: ")[1].split()[0]).exists()


@needs_esptool
def test_a_compiler_can_neither_leak_nor_cache_the_key(
    tmp_path: Path, capsys: Capture, monkeypatch: pytest.MonkeyPatch
) -> None:
    code = "import os; header = open('../common/wzcam_config.h').read()\n"
    code += "assert os.environ['CCACHE_DISABLE'] and 'a7' * 32 in header\n"
    code += "exit('error: ' + header[header.index('WZCAM_KEY '):])"
    install_tool(tmp_path, monkeypatch, "idf.py", code)
    (tmp_path / "key").write_text("a7" * 32)
    words = ["--port", "loop://", "--key-file", str(tmp_path / "key")]
    for more, expected in ((["esp32-cam"], 1), (["xiao-esp32s3", "-n"], 0)):
        status, said = flash(capsys, *more, *words)
        assert status == expected and "(hidden)" in said and "a7a7" not in said, said
    status, said = flash(capsys, "stm32f405", *words)
    assert status == 1 and "--key-file does not apply" in said


def test_a_keyed_board_confirms_its_build() -> None:
    key = bytes(range(32))
    hello = CameraSeal(key).wrap(Encoder(Settings(96, 96, build_id=7)).poll(0))
    with serial_port(lambda line: repeat(line, frame(hello))) as port:
        assert handshake.confirm(7, port, None, 10, key).width == 96


@pytest.mark.skipif(not (tools.CMAKE.locate() and tools.ARM_GCC.locate()), reason="needs CMake")
def test_the_pico_project_is_configured_and_loaded(
    tmp_path: Path, capsys: Capture, monkeypatch: pytest.MonkeyPatch
) -> None:
    stand_ins = {"external/pico_sdk_import.cmake": PICO_SDK.encode(), "src/hm01b0.c": b""}
    c_project.write_files(tmp_path, stand_ins)
    monkeypatch.setenv("PICO_SDK_PATH", str(tmp_path))
    monkeypatch.setenv("PICO_HM01B0_PATH", str(tmp_path))
    chip = tmp_path / "flash"
    load = f"import shutil, sys; shutil.copy(sys.argv[4], {str(chip)!r})\n"
    load += "assert '/core/live/encoder.c' in open('build/sources').read()"
    install_tool(tmp_path, monkeypatch, "picotool", load)
    with serial_port(lambda line: repeat(line, hello_of(chip.read_bytes()))) as port:
        status, said = flash(capsys, "pico-hm01b0", "--port", port, "--size", "320x320")
    assert status == 0 and b"#define WZCAM_HEIGHT 320\n" in chip.read_bytes(), said

    install_tool(tmp_path, monkeypatch, "picotool", "exit('ERROR: the contents did not match')")
    status, said = flash(capsys, "pico-hm01b0", "--port", "loop://")
    assert status == 1 and "verify failed" in said
