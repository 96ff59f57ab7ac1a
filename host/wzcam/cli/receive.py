"""`wzcam receive`"""

import argparse
import gc
import json
import sys
import time
from contextlib import ExitStack, closing, suppress

from wzcam.cli import options
from wzcam.cli.interrupts import Stop
from wzcam.cli.progress import Progress
from wzcam.cli.summary import Summary, kbps
from wzcam.errors import WzcamError, printable
from wzcam.protocol.types import DecodedFrame
from wzcam.receiver import receive
from wzcam.video import VideoFormat, VideoOutput

LISTENING = "listening on "


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("link", metavar="LINK", help=f"where to listen: {options.LINK_HELP}")
    parser.add_argument("-o", "--output", metavar="OUT", help=options.OUTPUT_HELP)
    parser.add_argument(
        "--once", action="store_true", help="exit when the stream ends or falls silent"
    )
    options.add_record_option(parser)
    options.add_key_option(parser)
    parser.add_argument(
        "--insecure", action="store_true", help="allow listening beyond loopback without a key"
    )
    options.add_report_options(parser)


def run(args: argparse.Namespace) -> int:
    key = options.key(args)
    options.check_record(args, [])
    output = VideoOutput(args.output, [args.record] if args.record else []) if args.output else None
    messages = sys.stderr if output and output.is_standard_output else sys.stdout
    last: DecodedFrame | None = None
    started = ended = 0.0

    def announce(link: str) -> None:
        # Start-up leaves a great many objects. Searching them again would stall frames and exit.
        gc.freeze()
        print(LISTENING + printable(link), file=messages, flush=True)

    with Stop() as stop, suppress(KeyboardInterrupt), ExitStack() as stack:
        if output:
            stack.enter_context(output)
        progress = stack.enter_context(Progress(quiet=args.quiet))
        frames = receive(
            args.link,
            once=args.once,
            record=args.record,
            key=key,
            insecure=args.insecure,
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
                last, ended = frame, time.monotonic()
                started = started or ended
            rate = kbps(frame.stats.bytes_received, frame.stats.frames, video.rate)
            progress.update(frame.stats.frames, f"{rate:.1f} kbit/s")

    if last:
        summary = _summarise(last, ended - started)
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
