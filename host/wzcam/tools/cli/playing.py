"""Plays a source into a link or a file, with progress and a summary."""

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeAlias

from wzcam.camera.description import CameraDescription
from wzcam.media.video import Source, VideoFormat
from wzcam.tools.bench import on_air
from wzcam.tools.cli import options
from wzcam.tools.cli.interrupts import Stop
from wzcam.tools.cli.options.camera import after_scaling
from wzcam.tools.cli.report.progress import Progress
from wzcam.tools.cli.report.summary import Summary, kbps, print_summaries
from wzcam.transport.board import CameraReport
from wzcam.transport.protocol.stats import link_header_bytes

ShowReport: TypeAlias = Callable[[CameraReport], None]


def play_source(
    args: argparse.Namespace,
    camera: CameraDescription,
    play: Callable[[Iterator[bytes], CameraDescription, VideoFormat, ShowReport], CameraReport],
    outputs: Sequence[Path] = (),
    link: str | None = None,
) -> int:
    """Give `play` the source's packed frames, and return the command's exit status."""
    header_bytes = None if link is None else link_header_bytes(link)
    with (
        Stop() as stop,
        options.open_input(args.source, args, jpeg=camera.jpeg) as source,
        Progress(source.frame_count, args.quiet) as progress,
    ):
        video = source.format
        camera = after_scaling(camera, video) if args.scale else camera

        def show(report: CameraReport) -> None:
            size = on_air.conversation_bytes(report.stats, header_bytes or 0)
            rate = f"{kbps(size, report.frames_captured, video.rate):.1f} kbit/s"
            progress.update(report.frames_captured, rate if link is None else f"{rate} on air")

        started = time.monotonic()
        report = play(stop.guard(map(video.pack, source)), camera, video, show)
        summary = summarise(source, report, time.monotonic() - started, header_bytes)
        summary.outputs = list(outputs)
    stop.check_source()
    print_summaries([summary], args.json)
    return stop.exit_status


def summarise(
    source: Source, report: CameraReport, seconds: float, header_bytes: int | None
) -> Summary:
    return Summary(
        source.name,
        source.format,
        frames=report.frames_captured,
        missed_frames=report.frames_captured - report.frames_coded,
        seconds=seconds,
        bytes=report.stats.bytes_sent,
        feedback_bytes=report.stats.bytes_received,
        stats=report.stats,
        header_bytes=header_bytes,
    )
