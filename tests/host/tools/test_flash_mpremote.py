"""The mpremote route, with the real mpremote and MicroPython on an emulated Cortex-M4."""

import ast
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import pytest
from flash_rig import flash

from wzcam.server.receiver import receive
from wzcam.tools.boards.micropython import emulator, package
from wzcam.tools.boards.micropython.tools import MissingToolError
from wzcam.tools.flash import repl, tools
from wzcam.tools.flash.routes import mpremote
from wzcam.transport.link.seal import CameraSeal

Capture = pytest.CaptureFixture[str]
pytestmark = pytest.mark.skipif(not tools.MPREMOTE.locate(), reason="needs mpremote")


@pytest.fixture
def board() -> Iterator[emulator.Emulator]:
    try:
        with emulator.start() as running:
            running.install({"main.py": b"print('mine')", "main.backup1.py": b"print('older')"})
            yield running
    except MissingToolError as error:
        pytest.skip(str(error))


def programs(board: emulator.Emulator) -> dict[str, str]:
    repl.Repl(board.port).wake()
    code = "import os; print({n: open(n).read()[:20] for n in os.listdir() if n[-3:] == '.py'})"
    files: dict[str, str] = ast.literal_eval(board.execute(code))
    return {name: text for name, text in files.items() if name.startswith("main")}


def test_a_flashed_board_streams_and_can_be_flashed_again(
    board: emulator.Emulator, capsys: Capture
) -> None:
    # Files that are there already are skipped, and these would take longest.
    viper = {name: path for name, path in package.files().items() if "/viper/" in name}
    board.install({f"lib/{name}": path.read_bytes() for name, path in viper.items()})
    words = ["micropython", "--port", board.port, "--size", "96x96"]
    for options, backend in (([], "native"), (["--backend", "viper"], "viper")):
        status, said = flash(capsys, *words, *options, "--name", f"it's {backend}")
        assert status == 0 and f"the {backend} back end" in said, said
        assert ("keeping the board's main.py as main.backup2.py" in said) == (not options)
        with closing(receive(board.port)) as frames:
            picture = list(islice(frames, 3))[-1]
        assert picture.info.name == f"it's {backend}"
        assert f"runs build {picture.info.build_id:08x}" in said
        assert picture.planes[0][48].max() > 200 > picture.planes[0][8].max()

    kept = programs(board)
    assert "camera" in kept.pop("main.py")
    assert kept == {"main.backup1.py": "print('older')", "main.backup2.py": "print('mine')"}


def test_a_key_is_installed_and_used(
    board: emulator.Emulator, capsys: Capture, tmp_path: Path
) -> None:
    key = bytes(range(100, 132))
    (tmp_path / "key").write_text(key.hex())
    board.install({f"lib/{name}": path.read_bytes() for name, path in package.files().items()})
    # The emulated board has no random source, so the installed program must refuse to run.
    words = ["micropython", "--port", board.port, "--size", "96x96", "--wait", "1"]
    words += ["--backend", "viper"]
    status, said = flash(capsys, *words, "--key-file", str(tmp_path / "key"))
    assert status == 1 and "written and verified" in said and key.hex() not in said, said
    repl.Repl(board.port).wake()
    code = """
import wzcam_config, wzcam_key
class Link:
    def send(self, packet, length): print(bytes(packet))
    def close(self): print(b"refused")
try: wzcam_key.sealed(Link(), wzcam_config.KEY)
except OSError: wzcam_key.boot_id = lambda: b"twelve bytes"
wzcam_key.sealed(Link(), wzcam_config.KEY).send(bytes(range(200)), 200)
"""
    refusal, sealed = map(ast.literal_eval, board.execute(code).splitlines())
    assert refusal == b"refused"
    assert sealed == CameraSeal(key, b"twelve bytes").wrap(bytes(range(200)))


def test_the_wrong_board_is_left_alone(
    board: emulator.Emulator, capsys: Capture, monkeypatch: pytest.MonkeyPatch
) -> None:
    status, said = flash(capsys, "openmv", "--port", board.port)
    assert status == 1 and "wrong board" in said and "mps2-an386" in said

    monkeypatch.setenv(tools.PASSWORD_VARIABLE, "")
    wifi = ["--wifi", "home", "--link", "udp://127.0.0.1:5600"]
    status, said = flash(capsys, "micropython", "--port", board.port, *wifi)
    assert status == 1 and "no network module" in said
    listing = board.execute("import os; print(sorted(os.listdir()))")
    assert listing == "['main.backup1.py', 'main.py']\n"


def test_a_failed_verify_leaves_main_in_place(
    board: emulator.Emulator, capsys: Capture, monkeypatch: pytest.MonkeyPatch
) -> None:
    def copy_badly(connection: Any, files: dict[str, bytes]) -> None:
        board.install(files | {"main.new": files["main.new"][:-1]})

    monkeypatch.setattr(mpremote, "_copy", copy_badly)
    status, said = flash(capsys, "micropython", "--port", board.port)
    assert status == 1 and "verify failed: main.new differs" in said
    assert programs(board)["main.py"] == "print('mine')"


def test_a_port_without_micropython_is_reported(
    capsys: Capture, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(repl, "_WAKE_ATTEMPTS", 1)
    status, said = flash(capsys, "openmv", "--port", "loop://")
    assert status == 1 and "no MicroPython prompt" in said
