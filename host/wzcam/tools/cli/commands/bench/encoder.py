"""`wzcam bench encoder`"""

import argparse
import json
import math
import shutil
import tempfile
from collections import deque
from collections.abc import Iterator
from dataclasses import asdict, replace
from importlib.util import find_spec
from pathlib import Path

from wzcam.camera.description import settings_for
from wzcam.camera.simulation import simulate
from wzcam.errors import WzcamError
from wzcam.media.video import Source
from wzcam.media.video.paths import check_output_path
from wzcam.tools.bench.encoder.cost import Cost, measure
from wzcam.tools.bench.encoder.energy import NANOJOULES_PER_CYCLE, RADIOS, Radio, Work, jpeg_work
from wzcam.tools.bench.encoder.recording import Recorder
from wzcam.tools.bench.encoder.report import Assumptions, Report
from wzcam.tools.bench.encoder.sensor import capture
from wzcam.tools.bench.encoder.trace import read_trace
from wzcam.tools.boards.qemu.board import MACHINES, Firmware, FirmwareBoard, QemuBoard, SerialBoard
from wzcam.tools.boards.qemu.firmware import COMPILER, build_firmware
from wzcam.tools.cli import options
from wzcam.tools.cli.report.progress import Progress
from wzcam.tools.cli.report.quality import Quality, QualityMeter
from wzcam.transport.protocol.types import Planes
from wzcam_target import PixelFormat, Settings


def _amount(text: str) -> float:
    try:
        if 0 <= (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a number of 0 or more")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("clip", metavar="CLIP", help=options.SOURCE_HELP)
    add("--machine", choices=MACHINES, default="m4", help="the board to emulate (default: m4)")
    add("--port", help="count cycles on a real board of that kind, on this serial port")
    add(
        "--pixel-format",
        choices=[layout.name.lower() for layout in PixelFormat],
        help="the sensor's layout, which the encoder reads (default: gray or i420)",
    )
    add("--plot", type=Path, metavar="FILE", help="draw the result, as .png, .svg or .pdf")
    options.add_input_options(parser)
    options.add_encoder_options(parser)

    add = parser.add_argument_group("energy model").add_argument
    add("--chip", choices=NANOJOULES_PER_CYCLE, default="stm32f407", help="(default: stm32f407)")
    add("--radio", choices=RADIOS, default="wifi", help="(default: wifi)")
    for flag, default, meaning in (
        ("--nj-per-cycle", None, "replaces the chip's figure"),
        ("--cycles-per-instruction", 1.3, "where cycles are not measured (default: 1.3)"),
        ("--uj-per-bit", None, "replaces the radio's cost of sending"),
        ("--listen-mw", None, "replaces the radio's power while listening"),
        ("--rtt-ms", None, "replaces the time that it listens in each round trip"),
        ("--header-bytes", None, "replaces what the radio adds to each packet"),
        ("--idle-mw", 0.0, "the sensor and all else that is always on (default: 0)"),
        ("--battery-mwh", 7400.0, "(default: 7400, which is 2000 mAh at 3.7 V)"),
    ):
        add(flag, type=_amount, default=default, metavar="N", help=meaning)

    add = parser.add_argument_group("measured power").add_argument
    add("--trace", type=Path, metavar="CSV", help="a power meter's trace, in place of the model")
    add(
        "--trace-volts",
        type=_amount,
        default=3.3,
        metavar="V",
        help="if it has none (default: 3.3)",
    )
    add("--trace-units", nargs="+", default=[], metavar="UNIT", help="if it has none, as in: s mA")
    add("--trace-decimal", choices=[".", ","], metavar="MARK", help=". or , if it is in doubt")
    options.add_report_options(parser)


def run(args: argparse.Namespace) -> int:
    _check_plot(args)
    trace = None
    if args.trace:
        trace = read_trace(args.trace, args.trace_volts, args.trace_decimal, args.trace_units)
    with options.open_input(args.clip, args) as source, tempfile.TemporaryFile() as spool:
        settings = _settings(source, args)
        # The board comes first, so that a missing tool or port is found before the long work.
        board, firmware, board_name = _open_board(args, settings)
        with board:
            recorder = Recorder(settings, spool)
            quality, round_trips = _converse(source, recorder, args.quiet)
            with Progress(2 * recorder.frames, args.quiet) as progress:
                cost = measure(recorder, board, firmware, lambda: progress.step("on the board"))

    work, jpeg = _works(recorder, cost, quality, round_trips, args.cycles_per_instruction)
    report = Report(
        clip=source.name,
        video=source.format,
        pixel_format=settings.pixel_format.name.lower(),
        frames=recorder.frames,
        qp=args.qp,
        psnr=quality.psnr,
        board=board_name,
        cost=cost,
        work=work,
        jpeg=jpeg,
        assumptions=_assumptions(args),
        trace=trace,
    )
    print(json.dumps(report.as_json(), indent=1) if args.json else report.as_table())
    if args.plot:
        from wzcam.tools.bench.encoder.plot import save_plot

        save_plot(report, args.plot)
    return 0


def _check_plot(args: argparse.Namespace) -> None:
    if not args.plot:
        return
    check_output_path(args.plot, filter(None, (args.clip, args.trace)))
    if args.plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise WzcamError(f"{args.plot}: the name must end in .png, .svg or .pdf")
    if not find_spec("matplotlib"):
        raise WzcamError("--plot needs matplotlib: pip install 'wzcam[plot]'")


def _settings(source: Source, args: argparse.Namespace) -> Settings:
    settings = settings_for(source.format, args.qp, args.mtu)
    if args.pixel_format == "gray" and settings.colour:
        raise WzcamError("--pixel-format gray has no colour: add --gray")
    if args.pixel_format:
        return replace(settings, pixel_format=PixelFormat[args.pixel_format.upper()])
    return settings


def _open_board(
    args: argparse.Namespace, settings: Settings
) -> tuple[FirmwareBoard, Firmware | None, str]:
    if args.port:
        firmware = build_firmware(args.machine) if shutil.which(COMPILER) else None
        return SerialBoard(settings, args.port), firmware, args.port
    board = QemuBoard(settings, args.machine)
    machine = board.firmware.machine
    return board, board.firmware, f"an emulated {machine.cpu} (QEMU {machine.qemu_name})"


def _converse(source: Source, recorder: Recorder, quiet: bool) -> tuple[Quality, int]:
    """Run the clip past the real host, whose requests are part of the encoder's work."""
    meter = QualityMeter()
    pictures: deque[Planes] = deque()

    def buffers() -> Iterator[bytes]:
        for planes in source:
            buffer, picture = capture(planes, source.format.full_range, recorder.settings)
            pictures.append(picture)
            yield buffer

    with Progress(source.frame_count, quiet) as progress:
        for _, decoded in simulate(buffers(), recorder.settings, board=recorder):
            meter.add(pictures.popleft(), decoded.planes)
            progress.update(meter.frames, "with the host")
    if (quality := meter.result()) is None:
        raise WzcamError(f"{source.name}: no frame was decoded")
    return quality, decoded.stats.round_trips


def _works(
    recorder: Recorder,
    cost: Cost,
    quality: Quality,
    round_trips: int,
    cycles_per_instruction: float,
) -> tuple[Work, Work | None]:
    settings, frames, replies = recorder.settings, recorder.frames, recorder.replies
    cycles = cost.per_frame * (1 if cost.unit == "cycles" else cycles_per_instruction)
    work = Work(
        cycles, sum(map(len, replies)) / frames, len(replies) / frames, round_trips / frames
    )
    if quality.jpeg_bytes is None:
        return work, None
    pixels, size = settings.width * settings.height, quality.jpeg_bytes / frames
    return work, jpeg_work(pixels, settings.colour, size, settings.mtu, cycles_per_instruction)


def _assumptions(args: argparse.Namespace) -> Assumptions:
    usual = asdict(RADIOS[args.radio]) | {"nj_per_cycle": NANOJOULES_PER_CYCLE[args.chip]}
    given = usual | options.given(args, usual)
    nj_per_cycle = given.pop("nj_per_cycle")
    return Assumptions(
        args.chip,
        args.radio,
        Radio(**given),
        nj_per_cycle,
        args.cycles_per_instruction,
        args.idle_mw,
        args.battery_mwh,
    )
