"""`wzcam receive`"""

import argparse
import gc
import json
import sys
import time
from contextlib import ExitStack, closing, suppress
from typing import Any

from wzcam.errors import WzcamError, printable
from wzcam.media.video import VideoFormat, VideoOutput
from wzcam.server.hub.announcements import LISTENING
from wzcam.server.hub.names import PLACEHOLDER
from wzcam.tools.cli import options
from wzcam.tools.cli.interrupts import Stop
from wzcam.tools.cli.options import viewing as viewing_options
from wzcam.tools.cli.options.receive import OPTIONS, add_options
from wzcam.tools.cli.report.progress import Progress
from wzcam.tools.cli.report.summary import Summary, kbps
from wzcam.tools.cli.runs import Runs
from wzcam.transport.protocol.types import Controls, DecodedFrame

_MOST_RUNS = 10_000  # of concealed frames that are listed, for a host may run for years
_ONE_CAMERA_OPTIONS = {
    "output",
    "record",
    "key_file",
    "insecure",
    "qp",
    "bitrate",
    "frame_rate",
    *viewing_options.NAMES,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("links", metavar="LINK", nargs="*", help=f"where to listen: {options.LINK_HELP}")
    add("--second-link", metavar="LINK", help="the other link of a camera that has two")
    add("--config", metavar="F", help="a TOML file of links, options and cameras")
    add("--once", action="store_true", help="exit when the stream ends or falls silent")
    add_options(parser)
    options.add_report_options(parser)


def run(args: argparse.Namespace) -> int:
    cameras: dict[str, dict[str, Any]] = {}
    if args.config is not None:
        from wzcam.tools.cli.options.settings_file import read_settings

        file = read_settings(args.config)
        args.links, cameras = args.links or file.links, file.cameras
        vars(args).update({k: v for k, v in file.values.items() if getattr(args, k) is None})
    if not args.links:
        raise WzcamError("say where to listen, as in 'wzcam receive udp://127.0.0.1:5600'")
    if not cameras and _is_for_one_camera(args):
        return _receive_one(args)
    from wzcam.tools.cli import receive_many

    if args.second_link is not None:
        args.links = [*args.links, args.second_link]
    return receive_many.run(args, cameras)


def _is_for_one_camera(args: argparse.Namespace) -> bool:
    """Whether there is one link, and one stream or one file to fill. No worker is needed then."""
    given = {name for name in OPTIONS if getattr(args, name) is not None}
    files = [name for name in (args.output, args.record) if name is not None]
    return (
        len(args.links) == 1
        and given <= _ONE_CAMERA_OPTIONS
        and bool(args.once or files)
        and not any(PLACEHOLDER in name for name in files)
    )


def _receive_one(args: argparse.Namespace) -> int:
    from wzcam.server.receiver import receive

    key, viewing = options.key(args), viewing_options.viewing(vars(args))
    options.check_record(args, [])
    output = VideoOutput(args.output, [args.record] if args.record else []) if args.output else None
    messages = sys.stderr if output and output.is_standard_output else sys.stdout
    last: DecodedFrame | None = None
    started = ended = 0.0
    concealed = Runs()

    def announce(link: str) -> None:
        # Start-up leaves a great many objects. Searching them again would stall frames and exit.
        gc.freeze()
        print(LISTENING + printable(link), file=messages, flush=True)

    with Stop() as stop, suppress(KeyboardInterrupt), ExitStack() as stack:
        if output:
            stack.enter_context(output)
        progress = stack.enter_context(Progress(quiet=args.quiet))
        frames = receive(
            args.links[0],
            second_link=args.second_link,
            once=args.once,
            record=args.record,
            key=key,
            insecure=bool(args.insecure),
            controls=Controls(args.qp, args.bitrate, args.frame_rate),
            conceal=viewing.concealment,
            privacy_key=viewing.privacy_key,
            layers=viewing.layers,
            on_listening=announce,
            on_log=progress.say,
        )
        for frame in stack.enter_context(closing(frames)):
            video = VideoFormat.of_stream(frame.info)
            if not args.quiet and (last is None or frame.info != last.info):
                progress.say(f"receiving {frame.info.name or 'a camera'}: {video}")
            with stop.deferred():
                if output:
                    output.write(frame.planes, video)
                if frame.concealed and len(concealed.pairs) < _MOST_RUNS:
                    concealed.add(frame.stats.frames - 1)
                last, ended = frame, time.monotonic()
                started = started or ended
            rate = kbps(frame.stats.bytes_received, frame.stats.frames, video.rate)
            progress.update(frame.stats.frames, f"{rate:.1f} kbit/s")

    if last:
        summary = _summarise(last, ended - started)
        summary.concealed = concealed
        summary.outputs = output.paths if output else []
        print(json.dumps({"cameras": [summary.as_json()]}) if args.json else summary, file=messages)
    elif not stop.requested:
        raise WzcamError("the stream ended before its first frame")
    # Without --once, a signal is the ordinary way to stop.
    return stop.exit_status if args.once else 0


def _summarise(last: DecodedFrame, seconds: float) -> Summary:
    stats = last.stats
    return Summary(
        last.info.name,
        VideoFormat.of_stream(last.info),
        frames=stats.frames,
        missed_frames=stats.concealed_frames,
        seconds=seconds,
        bytes=stats.bytes_received,
        feedback_bytes=stats.bytes_sent,
        stats=stats,
    )
