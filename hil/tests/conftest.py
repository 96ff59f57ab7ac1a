"""The `board` fixture, and the options that choose what it is."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import pytest
from hil_rig import SMALL_BOARDS, VIPER_BOARDS, Rig

from wzcam.tools.boards.catalogue import BOARDS
from wzcam.tools.boards.micropython.tools import MissingToolError
from wzcam.tools.boards.qemu.machines import ARM, MACHINES, Tools

_EMULATED = list(BOARDS)
# These differ from the Cortex-M4 in their kernels alone. Named by --board, they take every test.
_ARITHMETIC_ONLY = ("qemu-m0plus", "qemu-rv32", "qemu-xtensa")
# These would run the same code for JPEG and strips, and each would need builds of its own.
_LIKE_THE_M4 = ("qemu-m7", "qemu-stm32f405")


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("wzcam boards").addoption
    add("--board", action="append", choices=_EMULATED, help="test only this board; may be repeated")
    add("--port", help="test the real board on this serial port, and no emulated one unless named")
    add("--clips", type=Path, metavar="FOLDER", help="also test on each video in this folder")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    option = metafunc.config.getoption
    if "board" in metafunc.fixturenames:
        names = [*(option("--board", None) or []), *(["real"] if option("--port", None) else [])]
        if not names:
            arithmetic = metafunc.definition.get_closest_marker("arithmetic")
            names = [name for name in _EMULATED if arithmetic or name not in _ARITHMETIC_ONLY]
            if metafunc.definition.get_closest_marker("c_core"):
                names = [name for name in names if name not in _LIKE_THE_M4]
        if metafunc.definition.get_closest_marker("large_frames"):
            names = [name for name in names if name not in SMALL_BOARDS]
        if metafunc.definition.get_closest_marker("c_core"):
            names = [name for name in names if name not in VIPER_BOARDS]
        metafunc.parametrize("board", names, indirect=True, scope="session")
    if "clip" in metafunc.fixturenames:
        folder = option("--clips", None)
        clips = sorted(filter(Path.is_file, folder.glob("*.*"))) if folder else []
        if folder and not clips:
            raise pytest.UsageError(f"--clips: there are no files in {folder}")
        metafunc.parametrize("clip", [Path("scene"), *clips], ids=lambda clip: clip.stem)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call() -> Iterator[None]:
    try:
        return (yield)
    except MissingToolError as error:
        pytest.skip(str(error))


def _need(tools: Tools) -> None:
    for tool in (tools.compiler, tools.emulator):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")


@pytest.fixture(scope="session")
def arm_tools() -> None:
    _need(ARM)


@pytest.fixture(scope="session")
def board(request: pytest.FixtureRequest) -> Iterator[Rig]:
    if "qemu" in request.param:
        _need(MACHINES.get(request.param.removeprefix("qemu-"), MACHINES["m4"]).tools)
    rig = Rig(request.param, request.config.getoption("--port", None))
    yield rig
    rig.close()
