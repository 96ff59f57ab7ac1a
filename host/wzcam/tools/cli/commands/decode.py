"""`wzcam decode`"""

import argparse
import json
import re
import sys
from contextlib import closing
from datetime import datetime

from wzcam.errors import WzcamError, printable
from wzcam.media.video import VideoFormat, VideoOutput
from wzcam.recording.play import play
from wzcam.recording.playback import Moment
from wzcam.tools.cli import options
from wzcam.tools.cli.interrupts import Stop
from wzcam.tools.cli.report.progress import Progress
from wzcam.tools.cli.report.summary import Runs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", metavar="F", help="a file written by --record or 'wzcam encode'")
    add("-o", "--output", metavar="OUT", required=True, help=options.OUTPUT_HELP)
    add(
        "--start",
        type=_moment,
        default=0.0,
        metavar="TIME",
        help="[[H:]M:]SECONDS of play, or a date and time such as 2030-01-31T14:05",
    )
    add("--end", type=_moment, metavar="TIME", help="stop before this time")
    add("--privacy-key", metavar="F", help="restore private regions with this key")
    options.add_effort_option(parser)
    options.add_report_options(parser)


def _moment(text: str) -> Moment:
    if re.fullmatch(r"([0-9]{1,9}:){0,2}[0-9]{1,9}(\.[0-9]+)?", text):
        return float(sum(float(n) * 60**place for place, n in enumerate(text.split(":")[::-1])))
    try:
        moment = datetime.fromisoformat(text)
        moment.astimezone()  # which fails at the calendar's ends
    except (ValueError, OverflowError):
        raise argparse.ArgumentTypeError(
            f"'{text}' is not a time such as 90, 1:30 or 2030-01-31T14:05"
        ) from None
    return moment


def run(args: argparse.Namespace) -> int:
    count, concealed = 0, Runs()
    key, notes = options.key(args.privacy_key), list[str]()
    output = VideoOutput(args.output, [args.recording])
    frames = play(
        args.recording,
        start=args.start,
        end=args.end,
        privacy_key=key,
        effort=args.effort,
        on_log=notes.append,
    )
    try:
        with (
            Stop() as stop,
            output,
            Progress(quiet=args.quiet) as progress,
            closing(frames),
        ):
            for frame in frames:
                with stop.deferred():
                    output.write(frame.planes, VideoFormat.of_stream(frame.info))
                    if frame.concealed:
                        concealed.add(count)
                    count += 1
                progress.update(count, f"{frame.position_s:.1f} s")
    finally:
        for note in notes:
            print(f"wzcam: {note}", file=sys.stderr)
        if count:  # also before an error: what was saved is what the user needs to know
            _report(count, concealed, output, args.json)
    if not count:
        raise WzcamError(f"{args.recording}: no frames in that time; 'wzcam info' shows its span")
    return 0


def _report(count: int, concealed: Runs, output: VideoOutput, as_json: bool) -> None:
    paths = [str(path) for path in output.paths]
    if as_json:
        lines = [json.dumps({"frames": count, "concealed": concealed.pairs, "outputs": paths})]
    else:
        lines = [f"frames     {count}", f"concealed  {concealed}"]
        lines += [f"output     {printable(path)}" for path in paths]
    print(*lines, sep="\n", file=sys.stderr if output.is_standard_output else sys.stdout)
