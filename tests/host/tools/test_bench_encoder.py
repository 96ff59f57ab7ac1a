"""`wzcam bench encoder`, with the real host and an emulated board."""

import io
import json
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import pytest

from wzcam.errors import WzcamError
from wzcam.tools.bench.encoder.cost import measure
from wzcam.tools.bench.encoder.recording import Recorder
from wzcam.tools.boards.qemu.board import FirmwareBoard, QemuBoard, build_firmware
from wzcam.tools.boards.qemu.emulator import EmulatorLink
from wzcam.tools.boards.qemu.firmware import COMPILER, EMULATOR
from wzcam.tools.boards.qemu.port import Port
from wzcam.tools.cli import main
from wzcam_hil.harness import frames
from wzcam_hil.harness.hosts import scripted
from wzcam_target import Encoder, Settings

needs_qemu = pytest.mark.skipif(
    not (shutil.which(COMPILER) and shutil.which(EMULATOR)),
    reason=f"needs {COMPILER} and {EMULATOR}",
)
BENCH = ["bench", "encoder", "scene", "--size", "96x64", "--frames", "3", "--quiet"]


def bench(capsys: pytest.CaptureFixture[str], *options: str) -> Any:
    assert main([*BENCH, "--json", *options]) == 0
    return json.loads(capsys.readouterr().out)


def recorded(settings: Settings) -> Recorder:
    recorder = Recorder(settings, io.BytesIO())
    scripted(recorder, frames.take(frames.moving, settings, 4), 32)
    return recorder


def test_playback_notices_a_board_that_differs() -> None:
    settings = Settings(48, 32)
    recorder = recorded(settings)
    recorder.play(Encoder(settings), lambda: None)
    with pytest.raises(WzcamError, match="differ from the C core's at frame 0"):
        recorder.play(Encoder(replace(settings, mtu=64)), lambda: None)


@needs_qemu
def test_a_fixed_conversation_stays_within_its_instructions() -> None:
    settings = Settings(176, 144)
    with QemuBoard(settings) as board:
        cost = measure(recorded(settings), board, board.firmware, lambda: None)
    # One of the four frames is a key frame, whose plain code takes 7 of these.
    assert 5 < cost.per_frame / (176 * 144) < 30
    # A word of four pixels is read once, and added to its quarter and to two detail sums.
    assert 1 < cost.shares["signatures"] * cost.per_frame / (176 * 144) < 2.15


@needs_qemu
def test_a_board_on_a_port_needs_its_cycle_counter() -> None:
    """QEMU has none, so its timer stands in for one here."""
    settings, link = Settings(48, 32), EmulatorLink("stm32f405", build_firmware("stm32f405").elf)
    with FirmwareBoard(settings, Port(link, link.stats, 30)) as board:
        with pytest.raises(WzcamError, match="cycle counter does not run"):
            measure(recorded(settings), board, None, lambda: None)
        board.identity = replace(board.identity, counts_cycles=1)
        cost = measure(recorded(settings), board, build_firmware("m4"), lambda: None)
    assert cost.unit == "cycles" and cost.per_frame == board.ticks / 4 > 0
    assert cost.image is None and not cost.shares


@needs_qemu
def test_json_holds_the_costs_and_the_model(capsys: pytest.CaptureFixture[str]) -> None:
    result = bench(capsys, "--gray", "--radio", "ble", "--nj-per-cycle", "2", "--idle-mw", "30")
    assert result["frames"] == 3 and result["cycles_per_pixel"] is None
    steps = result["steps_per_pixel"]
    assert sum(steps.values()) == pytest.approx(result["instructions_per_pixel"])
    assert min(steps[step] for step in ("transform", "quantiser", "protocol")) > 0
    assert result["ram_bytes"] == result["state_bytes"] + result["stack_bytes"]
    ours, jpeg = result["energy"]["wzcam"], result["energy"]["jpeg"]
    cycles = 1.3 * result["instructions_per_pixel"] * 96 * 64
    assert ours["source"] == "model" and ours["compute_mj"] == pytest.approx(2e-6 * cycles)
    parts = sum(ours[f"{part}_mj"] for part in ("compute", "sending", "listening", "idle"))
    assert ours["frame_mj"] == pytest.approx(parts)
    assert ours["battery_hours"] == pytest.approx(7400 / (parts * result["frames_per_second"]))
    assert ours["battery_days"] == pytest.approx(ours["battery_hours"] / 24)
    assert ours["states_mj"]["listen"] > jpeg["states_mj"]["listen"] > 0
    sensor = result["energy"]["sensor_jpeg"]
    assert (
        sensor["compute_mj"] == 0 < jpeg["compute_mj"] and sensor["states_mj"] == jpeg["states_mj"]
    )
    assert result["assumptions"]["radio"]["mtu"] == 244
    assert 0 < result["ring_peak_bytes"] <= result["ring_bytes"] < result["state_bytes"]


@needs_qemu
@pytest.mark.parametrize(
    ("chip", "cpu"), [("rp2040", "cortex-m0plus"), ("esp32-c3", "rv32imc"), ("esp32", "xtensa")]
)
def test_a_chip_runs_its_own_instructions(
    capsys: pytest.CaptureFixture[str], chip: str, cpu: str
) -> None:
    m4, result = (bench(capsys, "--gray", "--chip", name) for name in ("stm32f407", chip))
    count, given = result["instructions_per_pixel"], result["assumptions"]
    assert cpu in result["board"] and count > 1.2 * m4["instructions_per_pixel"]
    assert min(result["steps_per_pixel"][step] for step in ("signatures", "transform")) > 1
    rival = given["jpeg_instructions_per_pixel"]
    assert rival > m4["assumptions"]["jpeg_instructions_per_pixel"]
    for camera, per_pixel in (("wzcam", count), ("jpeg", rival)):
        nj = 1.3 * per_pixel * 96 * 64 * given["nj_per_cycle"]
        assert result["energy"][camera]["compute_mj"] == pytest.approx(nj / 1e6)


@needs_qemu
def test_only_a_live_camera_listens_to_the_host_think(capsys: pytest.CaptureFixture[str]) -> None:
    def listening(*options: str) -> list[float]:
        results = (bench(capsys, "--gray", "--host-ms", ms, *options) for ms in ("0", "500"))
        return [result["energy"]["wzcam"]["listening_mj"] for result in results]

    live, sleepy = listening(), listening("--latency", "1")
    assert live[1] > 2 * live[0] and sleepy[1] == sleepy[0]


@needs_qemu
def test_it_says_when_a_link_cannot_carry_the_stream(capsys: pytest.CaptureFixture[str]) -> None:
    assert main([*BENCH, "--gray", "--radio", "lora"]) == 0
    assert "lora cannot carry wzcam's stream" in capsys.readouterr().out
    assert main([*BENCH, "--gray", "--radio", "lora", "--fps", "1/60"]) == 0
    assert "cannot carry" not in capsys.readouterr().out


@needs_qemu
def test_a_packed_format_costs_its_conversion(capsys: pytest.CaptureFixture[str]) -> None:
    planar, yuyv, rgb = (bench(capsys, "--pixel-format", f) for f in ("i420", "yuyv", "rgb565_be"))
    costs = [result["steps_per_pixel"]["pixels"] for result in (planar, yuyv, rgb)]
    assert costs[0] < 1 < costs[1] < costs[2]
    assert yuyv["psnr"] == planar["psnr"] == pytest.approx(rgb["psnr"], abs=2.5)


@needs_qemu
def test_a_trace_replaces_the_model_in_table_and_plot(
    capsys: pytest.CaptureFixture[str], tmp_path: Path
) -> None:
    pytest.importorskip("matplotlib")
    trace, plot = tmp_path / "trace.csv", tmp_path / "cost.svg"
    trace.write_text("time (s),power (mW)\n0,74\n1,74\n")
    assert main([*BENCH, "--gray", "--trace", str(trace), "--plot", str(plot)]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["from", "trace", "model", "model"] in rows
    assert ["days", "on", "7400", "mWh", "4.167"] in [row[:5] for row in rows]
    assert "wzcam (trace)" in plot.read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--trace", "absent.csv"], "absent.csv"),
        (["--plot", "cost.txt"], "must end in"),
        (["--port", "/dev/absent-port"], "no such device"),
        (["--pixel-format", "gray"], "add --gray"),
        (["--link-kbps", "0"], "--link-kbps must be above 0"),
        (["--duty-percent", "101"], "at most 100"),
    ],
)
def test_bad_input_is_one_line(
    capsys: pytest.CaptureFixture[str], options: list[str], cause: str
) -> None:
    assert main([*BENCH, *options]) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
