"""The GDB route, with the real GDB and QEMU's server."""

import shutil
import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice

import pytest
from flash_rig import flash

from wzcam.server.receiver import receive
from wzcam.tools.boards.qemu.emulator import Emulator
from wzcam.tools.flash import tools

Capture = pytest.CaptureFixture[str]
pytestmark = pytest.mark.skipif(
    not (tools.GDB.locate() and tools.ARM_GCC.locate() and shutil.which("qemu-system-arm")),
    reason="needs gdb-multiarch, gcc-arm-none-eabi and qemu-system-arm",
)


def unused_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"127.0.0.1:{probe.getsockname()[1]}"


@contextmanager
def blank_board(machine: str) -> Iterator[list[str]]:
    """Yield the options that reach a halted board with nothing in its flash."""
    server = unused_address()
    with Emulator(machine, None, ["-S", "-gdb", f"tcp:{server}"]) as emulator:
        yield ["--gdb", server, "--port", emulator.port]


@pytest.mark.parametrize(("board", "machine"), [("stm32f405", "stm32f405"), ("mps2-an500", "m7")])
def test_a_flashed_board_streams(board: str, machine: str, capsys: Capture) -> None:
    with blank_board(machine) as options:
        status, said = flash(capsys, board, *options, "--size", "96x96", "--name", 'a "b"')
        assert status == 0, said
        with closing(receive(options[-1])) as frames:
            info = next(frames).info
    assert (info.width, info.name) == (96, 'a "b"')
    assert f"runs build {info.build_id:08x}" in said


def test_a_flashed_board_takes_the_ring_that_fits(capsys: Capture) -> None:
    with blank_board("stm32f405") as options:
        status, said = flash(capsys, "stm32f405", *options, "--latency", "2")
        assert status == 0, said
        with closing(receive(options[-1])) as frames:
            shown = list(islice(frames, 40))
    info = shown[0].info
    # The default, of 213 kB, is more than the chip's RAM.
    assert info.latency_s == 2 and 64_000 < info.ring < 128 * 1024
    assert sum(not frame.concealed for frame in shown) > 10


def test_a_flashed_board_keeps_its_interval(capsys: Capture) -> None:
    with blank_board("m7") as options:
        status, said = flash(capsys, "mps2-an500", *options, "--size", "96x96", "--interval", "2")
        assert status == 0, said
        with closing(receive(options[-1])) as frames:
            shown = list(islice(frames, 3))
    assert shown[0].info.latency_s == 0.001
    for frame in shown:
        assert frame.time_ms - shown[0].time_ms == pytest.approx(2000 * frame.number, abs=200)
    assert not shown[-1].concealed


def test_a_running_board_takes_a_new_build(capsys: Capture) -> None:
    with blank_board("m7") as options:
        first = flash(capsys, "mps2-an500", *options, "--size", "96x96", "--name", 'a "b"')
        second = flash(capsys, "mps2-an500", *options)
    assert first[0] == second[0] == 0 and "176x144" in second[1]


def test_the_wrong_processor_is_named(capsys: Capture) -> None:
    with blank_board("m4") as options:
        status, said = flash(capsys, "mps2-an500", *options)
    assert status == 1 and "wrong board" in said and "has a cortex-m4" in said


def test_an_image_that_does_not_stick_fails_to_verify(capsys: Capture) -> None:
    # The same processor, but no memory where an STM32 has its flash.
    with blank_board("m4") as options:
        status, said = flash(capsys, "stm32f405", *options, "--size", "96x96", "--name", 'a "b"')
    assert status == 1 and "verify failed" in said


def test_no_server_says_how_to_start_one(capsys: Capture) -> None:
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        server = f"127.0.0.1:{deaf.getsockname()[1]}"
        status, said = flash(capsys, "mps2-an500", "--gdb", server, "--port", "loop://")
    assert status == 1 and "start a GDB server" in said
