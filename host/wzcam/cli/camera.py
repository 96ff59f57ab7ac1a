"""`wzcam camera`"""

import argparse
import json
import time

from wzcam.api import settings_for
from wzcam.camera import CameraReport, send
from wzcam.cli import options
from wzcam.cli.interrupts import Stop
from wzcam.cli.progress import Progress
from wzcam.cli.summary import Summary, kbps
from wzcam.video import Source


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help=options.SOURCE_HELP)
    parser.add_argument("link", metavar="LINK", help=f"where the host is: {options.LINK_HELP}")
    parser.add_argument(
        "--no-pace",
        dest="pace",
        action="store_false",
        help="send frames as fast as the host takes them, and drop none",
    )
    parser.add_argument("--name", default="", help="what the camera calls itself, up to 24 bytes")
    options.add_key_option(parser)
    options.add_encoder_options(parser)
    options.add_stream_options(parser)
    options.add_input_options(parser)
    options.add_report_options(parser)


def run(args: argparse.Namespace) -> int:
    key = options.key(args)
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
            video, args.qp, args.mtu, args.name, **options.stream_settings(args)
        )
        pixels = stop.guard(map(video.pack, source))
        started = time.monotonic()
        report = send(pixels, args.link, settings, pace=args.pace, key=key, on_progress=show)
        summary = summarise(source, report, time.monotonic() - started)
    stop.check_source()
    print(json.dumps({"cameras": [summary.as_json()]}) if args.json else summary)
    return stop.exit_status


def summarise(source: Source, report: CameraReport, seconds: float) -> Summary:
    return Summary(
        source.name,
        source.format,
        frames=report.frames_captured,
        missed_frames=report.frames_captured - report.frames_coded,
        seconds=seconds,
        bytes=report.stats.bytes_sent,
        feedback_bytes=report.stats.bytes_received,
        stats=report.stats,
    )
