"""`wzcam encode`"""

import argparse
import json
import time
from pathlib import Path

from wzcam.api import settings_for
from wzcam.camera import CameraReport
from wzcam.cli import options
from wzcam.cli.camera import summarise
from wzcam.cli.interrupts import Stop
from wzcam.cli.progress import Progress
from wzcam.cli.summary import kbps
from wzcam.errors import WzcamError
from wzcam.one_way.storing import store
from wzcam.video.paths import check_output_path
from wzcam_target import Mode


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="SOURCE", help=options.SOURCE_HELP)
    add("-o", "--output", metavar="F", required=True, help="the file, for 'wzcam decode'")
    add("--name", default="", help="what the camera calls itself, up to 24 bytes")
    add("--no-feedback", action="store_true", help="as for 'wzcam camera'; a file never has any")
    options.add_refresh_option(parser)
    options.add_encoder_options(parser)
    options.add_input_options(parser)
    options.add_report_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.output in ("", "-"):
        raise WzcamError("-o needs a file name")
    check_output_path(Path(args.output), [args.source])
    with (
        Stop() as stop,
        options.open_input(args.source, args) as source,
        Progress(source.frame_count, args.quiet) as progress,
    ):
        video = source.format

        def show(report: CameraReport) -> None:
            rate = kbps(report.stats.bytes_sent, report.frames_captured, video.rate)
            progress.update(report.frames_captured, f"{rate:.1f} kbit/s")

        settings = settings_for(
            video, args.qp, args.mtu, args.name, mode=Mode.STORED, refresh=args.refresh
        )
        started = time.monotonic()
        report = store(stop.guard(map(video.pack, source)), args.output, settings, show)
        summary = summarise(source, report, time.monotonic() - started)
        summary.outputs = [Path(args.output)]
    stop.check_source()
    print(json.dumps({"cameras": [summary.as_json()]}) if args.json else summary)
    return stop.exit_status
