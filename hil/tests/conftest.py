"""The `board` fixture, and the options that choose what it is."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import pytest
from hil_rig import SMALL_BOARDS, Rig

from wzcam.tools.boards.catalogue import BOARDS
from wzcam.tools.boards.micropython.tools import MissingToolError
from wzcam.tools.boards.qemu.firmware import COMPILER, EMULATOR

_EMULATED = list(BOARDS)


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("wzcam boards").addoption
    add("--board", action="append", choices=_EMULATED, help="test only this board; may be repeated")
    add("--port", help="test the real board on this serial port, and no emulated one unless named")
    add("--clips", type=Path, metavar="FOLDER", help="also test on each video in this folder")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    option = metafunc.config.getoption
    if "board" in metafunc.fixturenames:
        names = [*(option("--board", None) or []), *(["real"] if option("--port", None) else [])]
        names = names or _EMULATED
        if metafunc.definition.get_closest_marker("large_frames"):
            names = [name for name in names if name not in SMALL_BOARDS]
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


@pytest.fixture(scope="session")
def arm_tools() -> None:
    for tool in (COMPILER, EMULATOR):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")


@pytest.fixture(scope="session")
def board(request: pytest.FixtureRequest) -> Iterator[Rig]:
    if "qemu" in request.param:
        request.getfixturevalue("arm_tools")
    rig = Rig(request.param, request.config.getoption("--port", None))
    yield rig
    rig.close()
