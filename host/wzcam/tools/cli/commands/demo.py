"""`wzcam demo`: this process is the camera, and a second one, which has only the link, the host."""

import argparse
import os
import subprocess
import sys
import time
import webbrowser
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from io import BufferedReader
from itertools import cycle, islice
from typing import cast

from wzcam.camera.description import CameraDescription
from wzcam.camera.player import send
from wzcam.errors import WzcamError, printable
from wzcam.media.metrics import psnr
from wzcam.media.video import Source, VideoFormat, VideoOutput
from wzcam.media.video.convert import from_rgb, to_rgb
from wzcam.media.video.inputs import SCENE
from wzcam.media.video.panels import arrange
from wzcam.media.video.y4m import open_y4m
from wzcam.server import LISTENING, PAGE_AT
from wzcam.tools.bench.quality import QualityMeter
from wzcam.tools.cli import options
from wzcam.tools.cli.interrupts import Stop
from wzcam.tools.cli.playing import summarise
from wzcam.tools.cli.report.progress import Progress
from wzcam.transport.protocol.stats import UDP_HEADER_BYTES
from wzcam.transport.protocol.types import Planes

LARGEST = (640, 640)  # a phone's video would take minutes at its own size
WEBCAM_FRAMES = 150
LOOP_FRAMES = 300  # held in memory
NAME = "demo"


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
    add("--no-browser", action="store_true", help="open no page, and end with the summary")
    add(
        "--http",
        type=options.whole_number(0, 65535),
        metavar="PORT",
        help="serve the live page here, even if no browser is opened",
    )
    options.add_encoder_options(parser)
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.output == "-":
        raise WzcamError("the demo writes a file; for a pipe, use 'wzcam simulate SOURCE -o -'")
    output = VideoOutput(args.output, [args.source])
    camera = CameraDescription(qp=args.qp, mtu=args.mtu, overlap=False)
    with (
        Stop() as stop,
        options.open_input(args.source, args, fit=LARGEST) as source,
        output,
        Progress(source.frame_count) as progress,
        ThreadPoolExecutor(1) as pool,
        _start_host(LISTENING, "--once", "-o", "-") as (lines, decoded),
    ):
        link = lines[0].removeprefix(LISTENING)
        progress.say(f"sending {source.name} to a host process on {link}")
        comparison = _Comparison(source, output, progress)
        watching = pool.submit(comparison.watch, decoded)
        frames = comparison.frames()
        if source.live and not args.frames:
            frames = islice(frames, WEBCAM_FRAMES)
        settings = camera.settings(source.format)
        started = time.monotonic()
        report = send(stop.guard(frames), link, settings, pace=source.live)
        summary = summarise(source, report, time.monotonic() - started, UDP_HEADER_BYTES)
        watching.result()
    stop.check_source()
    summary.quality = comparison.meter.result()
    summary.outputs = [path.absolute() for path in output.paths]
    print(summary, flush=True)
    if stop.requested:
        return stop.exit_status
    has_screen = sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ))
    browse = has_screen and sys.stdout.isatty() and not args.no_browser
    if (browse or args.http is not None) and args.source != "-":
        _show_live(args, camera, browse)
    elif summary.outputs and not args.no_browser:
        print(f"\nOpen {printable(summary.outputs[0].name)} in any video player.")
        print("To watch it live in a browser, add --http 8080.")
    return 0


def _show_live(args: argparse.Namespace, camera: CameraDescription, browse: bool) -> None:
    """Play the source over and over to a host that serves its page, until Ctrl-C."""
    with (
        Stop(),
        suppress(KeyboardInterrupt),
        options.open_input(args.source, args, fit=LARGEST) as source,
        _start_host(PAGE_AT, "--http", str(args.http or 0)) as (lines, _),
    ):
        page = f"{lines[-1].removeprefix(PAGE_AT)}#{NAME}"
        print(f"\nIt is live at {page} until you press Ctrl-C.", flush=True)
        if browse:
            webbrowser.open(page)
        frames = map(source.format.pack, source)
        # Forwards and then backwards, since a cut would cost a key frame's bits each time.
        looped = frames if source.live else _to_and_fro(islice(frames, LOOP_FRAMES))
        settings = replace(camera, name=NAME).settings(source.format)
        send(looped, lines[0].removeprefix(LISTENING), settings)


def _to_and_fro(frames: Iterable[bytes]) -> Iterator[bytes]:
    seen = []
    for frame in frames:
        seen.append(frame)
        yield frame
    yield from cycle(seen[-2:0:-1] + seen)


@contextmanager
def _start_host(last_line: str, *flags: str) -> Iterator[tuple[list[str], BufferedReader]]:
    """Run `wzcam receive` on a free loopback port; yield what it announces, and its Y4M output."""
    arguments = ["receive", "udp://127.0.0.1:0", "--quiet", *flags]
    piped = "-" in flags
    # In a session of its own it does not get our Ctrl-C, and can finish the last frame.
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "wzcam", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE if piped else subprocess.STDOUT,
        start_new_session=True,
    ) as host:
        messages = host.stderr if piped else host.stdout
        assert messages
        try:
            said, announced = "", []
            for line in messages:
                said = line.decode(errors="replace").strip()
                if said.startswith((LISTENING, PAGE_AT)):
                    announced.append(said)
                if said.startswith(last_line):
                    break
            else:
                raise WzcamError(f"the host did not start: {said.removeprefix('wzcam: ')}")
            yield announced, cast(BufferedReader, host.stdout)
        finally:
            host.kill()  # its workers end when it does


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
