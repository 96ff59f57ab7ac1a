"""`wzcam bench encoder`"""

import argparse
import json
import math
import shutil
import tempfile
from dataclasses import asdict, replace
from importlib.util import find_spec
from pathlib import Path

from wzcam.camera.description import CameraDescription
from wzcam.errors import WzcamError
from wzcam.media.video import Source
from wzcam.media.video.paths import check_output_path
from wzcam.tools.bench.encoder.chips import CHIPS, jpeg_instructions_per_pixel, usual_chip
from wzcam.tools.bench.encoder.comparison import Assumptions
from wzcam.tools.bench.encoder.conversation import converse
from wzcam.tools.bench.encoder.cost import measure
from wzcam.tools.bench.encoder.radios import RADIOS, SENSOR_AND_IDLE_MW, Radio
from wzcam.tools.bench.encoder.recording import Recorder
from wzcam.tools.bench.encoder.report import Report
from wzcam.tools.bench.encoder.trace import DEFAULT_VOLTS, TraceOptions, read_trace
from wzcam.tools.bench.encoder.trace.columns import QUANTITIES
from wzcam.tools.boards.qemu.board import MACHINES, Firmware, FirmwareBoard, QemuBoard, SerialBoard
from wzcam.tools.boards.qemu.firmware import build_firmware
from wzcam.tools.cli import options
from wzcam.tools.cli.options.camera import add_sleep_options
from wzcam.tools.cli.report.progress import Progress
from wzcam_target import PixelFormat, Settings


def _amount(text: str) -> float:
    try:
        if 0 <= (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a number of 0 or more")


def _column(text: str) -> tuple[str, str]:
    quantity, _, title = text.partition("=")
    if quantity in QUANTITIES and title:
        return quantity, title.strip()
    raise argparse.ArgumentTypeError(f"'{text}' is not like voltage=Vbus ({', '.join(QUANTITIES)})")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("clip", metavar="CLIP", help=options.SOURCE_HELP)
    add(
        "--chip",
        choices=CHIPS,
        help="run its instruction set, and model its energy (default: stm32f407)",
    )
    add("--machine", choices=MACHINES, help="the board to emulate (default: by the chip)")
    add("--port", help="count cycles on a real board of that kind, on this serial port")
    add(
        "--pixel-format",
        choices=[layout.name.lower() for layout in PixelFormat],
        help="the sensor's layout, which the encoder reads (default: gray or i420)",
    )
    add("--plot", type=Path, metavar="FILE", help="draw the result, as .png, .svg or .pdf")
    options.add_input_options(parser)
    options.add_encoder_options(parser, default_mtu=None)
    add_sleep_options(parser)

    add = parser.add_argument_group("energy model").add_argument
    add("--radio", choices=RADIOS, default="wifi", help="(default: wifi)")
    for flag, default, meaning in (
        ("--nj-per-cycle", None, "replaces the chip's figure"),
        ("--cycles-per-instruction", 1.3, "where cycles are not measured (default: 1.3)"),
        ("--host-ms", None, "the host's time to decode a frame (default: as measured here)"),
        (
            "--idle-mw",
            None,
            "the sensor and all else that is always on "
            f"(default: {SENSOR_AND_IDLE_MW:g}, in the whole camera's figures only)",
        ),
        ("--battery-mwh", 7400.0, "(default: 7400, which is 2000 mAh at 3.7 V)"),
    ):
        add(flag, type=_amount, default=default, metavar="N", help=meaning)

    add = parser.add_argument_group("in place of the radio's own figures").add_argument
    for flag, meaning in (
        ("--header-bytes", "what it adds to each packet"),
        ("--link-kbps", "its bit rate"),
        ("--gap-ms", "its listening for each packet: for a clear channel and an acknowledgement"),
        ("--duty-percent", "the share of the time that it may send"),
        ("--rtt-ms", "a round trip, without the host's decoding"),
        ("--uj-per-bit", "its cost of sending"),
        ("--listen-mw", "its power while listening"),
        ("--wake-mj", "its cost of leaving sleep"),
        ("--tail-ms", "how long it stays on after a packet"),
        ("--tail-mw", "its power in that time"),
        ("--sleep-mw", "its power while asleep and still joined"),
        ("--join-mj", "its cost of joining after it was switched off; 0: it never is"),
    ):
        add(flag, type=_amount, metavar="N", help=meaning)

    add = parser.add_argument_group("measured power").add_argument
    add("--trace", type=Path, metavar="CSV", help="a power meter's trace, in place of the model")
    add(
        "--trace-volts",
        type=_amount,
        metavar="V",
        help=f"if it has none (default: {DEFAULT_VOLTS})",
    )
    add(
        "--trace-columns",
        type=_column,
        nargs="+",
        action="extend",
        default=[],
        metavar="WHAT=TITLE",
        help="the time, current, voltage or power column, by title or number, or none",
    )
    add("--trace-interval", type=_amount, metavar="SECONDS", help="if it has no times")
    add("--trace-units", nargs="+", default=[], metavar="UNIT", help="if it has none, as in: s mA")
    add("--trace-decimal", choices=[".", ","], metavar="MARK", help=". or , if it is in doubt")
    options.add_report_options(parser)


def run(args: argparse.Namespace) -> int:
    _check_plot(args)
    args.chip = args.chip or usual_chip(args.machine or "m4")
    args.machine = args.machine or CHIPS[args.chip].machine
    radio = _radio(args)
    trace = None
    if args.trace:
        trace = read_trace(
            args.trace,
            TraceOptions(
                args.trace_volts,
                args.trace_decimal,
                args.trace_units,
                dict(args.trace_columns),
                args.trace_interval,
            ),
        )
    jpeg = args.pixel_format == "jpeg"
    with (
        options.open_input(args.clip, args, jpeg=jpeg) as source,
        tempfile.TemporaryFile() as spool,
    ):
        settings = _settings(source, args, radio)
        # The board comes first, so that a missing tool or port is found before the long work.
        board, firmware, board_name = _open_board(args, settings)
        with board:
            recorder = Recorder(settings, spool)
            with Progress(source.frame_count, args.quiet) as progress:
                conversation = converse(
                    source, recorder, radio.rtt_ms, lambda: progress.step("with the host")
                )
            with Progress(2 * recorder.frames, args.quiet) as progress:
                cost = measure(recorder, board, firmware, lambda: progress.step("on the board"))

    given = _assumptions(args, radio, conversation.host_ms, settings.colour)
    report = Report(
        source.name, source.format, settings, board_name, cost, conversation, given, trace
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


def _settings(source: Source, args: argparse.Namespace, radio: Radio) -> Settings:
    camera = CameraDescription(
        qp=args.qp,
        mtu=radio.mtu,
        overlap=False,
        latency=args.latency,
        heartbeat=args.heartbeat,
        ring=args.ring,
    )
    settings = camera.settings(source.format)
    if args.pixel_format == "gray" and settings.colour:
        raise WzcamError("--pixel-format gray has no colour: add --gray")
    if args.pixel_format:
        return replace(settings, pixel_format=PixelFormat[args.pixel_format.upper()])
    return settings


def _open_board(
    args: argparse.Namespace, settings: Settings
) -> tuple[FirmwareBoard, Firmware | None, str]:
    if args.port:
        jpeg = settings.pixel_format == PixelFormat.JPEG
        compiler = MACHINES[args.machine].tools.compiler
        firmware = build_firmware(args.machine, jpeg=jpeg) if shutil.which(compiler) else None
        return SerialBoard(settings, args.port), firmware, args.port
    board = QemuBoard(settings, args.machine)
    machine = board.firmware.machine
    return board, board.firmware, f"an emulated {machine.cpu} (QEMU {machine.qemu_name})"


def _radio(args: argparse.Namespace) -> Radio:
    preset = RADIOS[args.radio]
    radio = replace(preset, **options.given(args, asdict(preset)))
    if not radio.link_kbps:
        raise WzcamError("--link-kbps must be above 0")
    if not 0 < radio.duty_percent <= 100:
        raise WzcamError("--duty-percent must be above 0, and at most 100")
    if args.tail_mw is None and preset.tail_mw == preset.listen_mw:  # its tail is plain listening
        return replace(radio, tail_mw=radio.listen_mw)
    return radio


def _assumptions(
    args: argparse.Namespace, radio: Radio, host_ms: float, colour: bool
) -> Assumptions:
    usual = {"nj_per_cycle": CHIPS[args.chip].nj_per_cycle, "host_ms": host_ms}
    return Assumptions(
        chip=args.chip,
        radio_name=args.radio,
        radio=radio,
        cycles_per_instruction=args.cycles_per_instruction,
        jpeg_instructions_per_pixel=jpeg_instructions_per_pixel(args.machine, colour),
        idle_mw=args.idle_mw or 0.0,
        sensor_and_idle_mw=SENSOR_AND_IDLE_MW if args.idle_mw is None else args.idle_mw,
        battery_mwh=args.battery_mwh,
        **usual | options.given(args, usual),
    )
