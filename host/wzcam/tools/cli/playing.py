"""Plays a source into a link or a file, with progress and a summary."""

import argparse
import json
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeAlias

from wzcam.media.video import Source, VideoFormat
from wzcam.tools.cli import options
from wzcam.tools.cli.interrupts import Stop
from wzcam.tools.cli.report.progress import Progress
from wzcam.tools.cli.report.summary import Summary, kbps
from wzcam.transport.board import CameraReport

ShowReport: TypeAlias = Callable[[CameraReport], None]


def play_source(
    args: argparse.Namespace,
    play: Callable[[Iterator[bytes], VideoFormat, ShowReport], CameraReport],
    outputs: Sequence[Path] = (),
) -> int:
    """Give `play` the source's packed frames, and return the command's exit status."""
    with (
        Stop() as stop,
        options.open_input(args.source, args) as source,
        Progress(source.frame_count, args.quiet) as progress,
    ):
        video = source.format

        def show(report: CameraReport) -> None:
            rate = kbps(report.stats.bytes_sent, report.frames_captured, video.rate)
            progress.update(report.frames_captured, f"{rate:.1f} kbit/s")

        started = time.monotonic()
        report = play(stop.guard(map(video.pack, source)), video, show)
        summary = summarise(source, report, time.monotonic() - started)
        summary.outputs = list(outputs)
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
