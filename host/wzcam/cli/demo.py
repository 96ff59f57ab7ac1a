"""`wzcam demo`: this process is the camera, and a second one, which has only the link, the host."""

import argparse
import os
import subprocess
import sys
import time
import webbrowser
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from io import BufferedReader
from itertools import islice
from pathlib import Path
from typing import cast

from wzcam.api import settings_for
from wzcam.camera import send
from wzcam.cli import options
from wzcam.cli.camera import summarise
from wzcam.cli.interrupts import Stop
from wzcam.cli.progress import Progress
from wzcam.cli.quality import QualityMeter
from wzcam.cli.receive import LISTENING
from wzcam.errors import WzcamError, printable
from wzcam.metrics import psnr
from wzcam.protocol.types import Planes
from wzcam.video import Source, VideoFormat, VideoOutput
from wzcam.video.convert import from_rgb, to_rgb
from wzcam.video.inputs import SCENE
from wzcam.video.panels import arrange
from wzcam.video.y4m import open_y4m

LARGEST = (640, 640)  # a phone's video would take minutes at its own size
WEBCAM_FRAMES = 150


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="SOURCE", nargs="?", default=SCENE, help=options.SOURCE_HELP)
    add(
        "-o",
        "--output",
        metavar="OUT",
        default="wzcam-demo.mp4",
        help="a .mp4 or .y4m file for source and result side by side (default: %(default)s)",
    )
    add("--no-browser", action="store_true", help="do not open the result")
    options.add_encoder_options(parser)
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.output == "-":
        raise WzcamError("the demo writes a file; for a pipe, use 'wzcam simulate SOURCE -o -'")
    output = VideoOutput(args.output, [args.source])
    with (
        Stop() as stop,
        options.open_input(args.source, args, fit=LARGEST) as source,
        output,
        Progress(source.frame_count) as progress,
        ThreadPoolExecutor(1) as pool,
        _start_host() as (link, decoded),
    ):
        progress.say(f"sending {source.name} to a host process on {link}")
        comparison = _Comparison(source, output, progress)
        watching = pool.submit(comparison.watch, decoded)
        frames = comparison.frames()
        if source.live and not args.frames:
            frames = islice(frames, WEBCAM_FRAMES)
        settings = settings_for(source.format, args.qp, args.mtu)
        started = time.monotonic()
        report = send(stop.guard(frames), link, settings, pace=source.live)
        summary = summarise(source, report, time.monotonic() - started)
        watching.result()
    stop.check_source()
    summary.quality = comparison.meter.result()
    summary.outputs = [path.absolute() for path in output.paths]
    print(summary, flush=True)
    if summary.outputs and not (args.no_browser or stop.requested):
        _show(summary.outputs[0])
    return stop.exit_status


@contextmanager
def _start_host() -> Iterator[tuple[str, BufferedReader]]:
    """Run `wzcam receive` on a free loopback port; yield its link and its Y4M output."""
    arguments = ["receive", "udp://127.0.0.1:0", "--once", "--quiet", "-o", "-"]
    # In a session of its own it does not get our Ctrl-C, and can finish the last frame.
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "wzcam", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as host:
        assert host.stderr
        try:
            said = ""
            for line in host.stderr:
                said = line.decode(errors="replace").strip()
                if said.startswith(LISTENING):
                    break
            else:
                raise WzcamError(f"the host did not start: {said}")
            yield said.removeprefix(LISTENING), cast(BufferedReader, host.stdout)
        finally:
            host.kill()


class _Comparison:
    """Holds each frame sent until the host's picture of it comes back, and writes the pair."""

    def __init__(self, source: Source, output: VideoOutput, progress: Progress) -> None:
        self.meter = QualityMeter()
        self._source = source
        self._output = output
        self._progress = progress
        self._sent: deque[Planes] = deque()
        self._watching = True

    def frames(self) -> Iterator[bytes]:
        for planes in self._source:
            if not self._watching:
                return
            self._sent.append(planes)
            yield self._source.format.pack(planes)

    def watch(self, decoded: BufferedReader) -> None:
        try:
            for planes in open_y4m(decoded, "the host's output"):
                self._write(self._sent.popleft(), planes)
        finally:
            # After a failure, keep the pipe moving so that the camera can end the stream.
            self._watching = False
            decoded.read()

    def _write(self, sent: Planes, decoded: Planes) -> None:
        video = self._source.format
        self.meter.add(sent, decoded)
        panels = [
            ("what the camera saw", to_rgb(sent, video.full_range)),
            (
                f"decoded by the host: {psnr(sent, decoded):.1f} dB",
                to_rgb(decoded, video.full_range),
            ),
        ]
        sheet = arrange(panels, columns=2)
        height, width = sheet.shape[:2]
        planes = from_rgb(sheet, full_range=False)
        self._output.write(planes, VideoFormat(width, height, rate=video.rate))
        self._progress.update(self.meter.frames, f"{self.meter.psnr:.1f} dB")


def _show(path: Path) -> None:
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    if not (sys.stdout.isatty() and has_screen and webbrowser.open(path.as_uri())):
        print(f"\nOpen {printable(path.name)} in any video player.")
