"""The bare-metal firmware, in QEMU."""

import re
import shutil
import subprocess
from collections.abc import Hashable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from wzcam.errors import WzcamError
from wzcam.server.receiver import receive
from wzcam.tools.bench.encoder.image import Image
from wzcam.tools.boards.qemu.board import (
    MACHINES,
    Emulator,
    FirmwareBoard,
    QemuBoard,
    SerialBoard,
    build_firmware,
)
from wzcam.tools.boards.qemu.emulator import EmulatorLink
from wzcam.tools.boards.qemu.port import Operation, Port
from wzcam_hil.harness import frames
from wzcam_hil.harness.hosts import scripted
from wzcam_hil.harness.lockstep import Lockstep
from wzcam_hil.harness.random_host import RandomHost
from wzcam_target import Encoder, PixelFormat, Settings, sources

TOOLS = sorted({tool for m in MACHINES.values() for tool in (m.tools.compiler, m.tools.emulator)})
pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, TOOLS)), reason=f"needs {', '.join(TOOLS)}"
)

SMALL = Settings(40, 24)


@pytest.fixture(scope="module", params=MACHINES)
def board(request: pytest.FixtureRequest) -> Iterator[QemuBoard]:
    with QemuBoard(SMALL, request.param) as started:
        yield started


@pytest.mark.parametrize("pixel_format", [PixelFormat.I420, PixelFormat.RGB565_BE])
@pytest.mark.parametrize("board", ["m4", "m7", "stm32f405"], indirect=True)
def test_the_simd_build_gives_the_portable_packets(
    board: QemuBoard, pixel_format: PixelFormat
) -> None:
    settings = Settings(67, 35, pixel_format, colour=True, mtu=1472, stride=135, name="é")
    scenes = frames.moving, frames.basis, frames.noise
    clip = [frame for scene in scenes for frame in frames.take(scene, settings, 2)]
    board.reset(settings)
    simd, portable = (
        RandomHost(Lockstep(each, settings), pixel_format).run(clip)
        for each in (board, Encoder(settings))
    )
    assert simd == portable


def test_the_counter_counts_instructions(board: QemuBoard) -> None:
    counted = board.time_loop(2_000_000) * board.firmware.machine.instructions_per_tick
    assert counted == pytest.approx(2_000_000, abs=100)
    assert board.identity.build_id == board.firmware.build_id


def test_the_default_image_is_small() -> None:
    image = Image(build_firmware().elf)
    assert 8192 < image.core_flash_bytes < image.flash_bytes <= 24_000


def test_the_image_has_no_library_code(board: QemuBoard) -> None:
    machine = board.firmware.machine
    listing = subprocess.check_output([f"{machine.tools.prefix}nm", board.firmware.elf], text=True)
    assert "wzcam_submit" in listing
    found = re.findall(r"alloc|sbrk|\bmem(?:cpy|set|move)|\b__\w+| U ", listing)
    # On an M0+ the camera around the core divides.
    assert all("div" in name and machine.name == "m0plus" for name in found), found


def test_the_core_has_no_mutable_globals() -> None:
    core = {file.stem for file in sources.encoder_files()}
    kinds = {symbol.kind for symbol in Image(build_firmware().elf).symbols if symbol.file in core}
    assert kinds and kinds <= set("tTrR")


@pytest.mark.parametrize(
    ("settings", "limit"),
    [(Settings(176, 144), 20_000), (Settings(320, 240, PixelFormat.I420, True), 64_000)],
)
def test_ram_with_the_stack_is_in_budget(settings: Settings, limit: int) -> None:
    with QemuBoard(settings) as board:
        scripted(board, frames.take(frames.moving, settings, 2), qp=8)
        assert board.stack_bytes > 256
        assert board.memory_size + board.stack_bytes <= limit


def test_too_little_memory_gives_the_size_needed() -> None:
    with pytest.raises(WzcamError, match=r"needs \d+ bytes and its frame 307200"):
        QemuBoard(Settings(640, 480), "stm32f405")


def test_a_bad_setting_or_machine_is_named() -> None:
    with pytest.raises(ValueError, match="qp"):
        QemuBoard(replace(SMALL, qp=52))
    with pytest.raises(WzcamError, match="choose from m4"):
        QemuBoard(SMALL, "z80")


def test_a_missing_compiler_says_what_to_install(
    monkeypatch: pytest.MonkeyPatch, tmp_path: Path
) -> None:
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(WzcamError, match="apt install gcc-arm-none-eabi"):
        build_firmware()


class LossyLink(EmulatorLink):
    """Loses one DATA packet and, later, one of the test port's results."""

    losses: list[int]

    def receive(self, timeout_s: float) -> tuple[bytes, Hashable] | None:
        arrival = super().receive(timeout_s)
        if arrival and self.losses and arrival[0][0] == self.losses[0]:
            self.losses.pop(0)
            return None
        return arrival


def test_a_lost_result_is_sent_again_and_the_work_is_not_repeated() -> None:
    link = LossyLink("m4", build_firmware().elf)
    link.losses = []
    clip = frames.take(frames.moving, SMALL, 2)
    with FirmwareBoard(SMALL, Port(link, link.stats, 30)) as board:
        link.losses = [0x94, 0xF1, 0xF1]
        assert scripted(board, clip, 32) == scripted(Encoder(SMALL), clip, 32)
    assert not link.losses


def test_the_test_port_refuses_to_write_outside_its_buffers() -> None:
    link = EmulatorLink("m4", build_firmware().elf)
    port = Port(link, link.stats, 30)
    with FirmwareBoard(SMALL, port) as board:
        assert not port.call(Operation.WRITE, [board.frame_size - 2], b"ab").status
        assert port.call(Operation.WRITE, [board.frame_size - 1], b"ab").status
        assert port.call(Operation.WRITE, [2**32 - 1], b"ab").status
        assert port.call(Operation.WRITE_STATE, [board.identity.arena_bytes], b"ab").status
        assert port.call(Operation.RESUME, [board.identity.arena_bytes, 0]).status


@pytest.mark.parametrize("machine", ["m4", "stm32f405"])
def test_a_serial_port_serves_the_test_port_and_then_an_ordinary_host(machine: str) -> None:
    firmware = build_firmware(machine)
    clip = frames.take(frames.moving, SMALL, 2)
    with Emulator(machine, firmware.elf) as emulator:
        with SerialBoard(SMALL, emulator.port, patience_s=30) as board:
            assert scripted(board, clip, 32) == scripted(Encoder(SMALL), clip, 32)
        with closing(receive(emulator.port, once=True)) as stream:
            decoded = list(islice((frame for frame in stream if not frame.concealed), 3))
    assert len(decoded) == 3 and decoded[0].info.build_id == firmware.build_id
    ramp = 60 + 120 * np.arange(176) // 176
    for frame in decoded:
        assert np.median(abs(frame.planes[0] - ramp)) <= 2
    assert (decoded[0].planes[0] != decoded[2].planes[0]).any()


def test_a_port_with_no_board_says_so() -> None:
    with pytest.raises(WzcamError, match="no answer from the test port on loop://"):
        SerialBoard(SMALL, "loop://", patience_s=0.2)
