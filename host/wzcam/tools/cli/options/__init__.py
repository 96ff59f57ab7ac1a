"""Options that several commands share."""

import argparse
import os
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.media.video import Source, open_source
from wzcam.media.video.format import Size
from wzcam.media.video.paths import VIDEO_SUFFIXES, check_output_path
from wzcam.media.video.raw import parse_size
from wzcam.transport.link.keys import read_key

SOURCE_HELP = (
    "a video file, a folder of images, webcam[:N], - for standard input, "
    "or scene for the built-in scene"
)
LINK_HELP = "udp://HOST:PORT, a serial port, or a pyserial URL"
OUTPUT_HELP = (
    "a .y4m, .mp4 or .ts file, a .png or .jpg for a still, or - for Y4M on standard output"
)
MAX_COUNT = 2**32 - 1


def whole_number(low: int, high: int = MAX_COUNT) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or not low <= int(text) <= high:
            limits = f"of {low} or more" if high == MAX_COUNT else f"from {low} to {high}"
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number {limits}")
        return int(text)

    return parse


qp = whole_number(0, 51)


def _size(text: str) -> Size:
    if size := parse_size(text):
        return size
    raise argparse.ArgumentTypeError(f"'{text}' is not a size such as 352x288 or cif")


def _rate(text: str) -> Fraction:
    try:
        if (rate := Fraction(text)) > 0:
            return rate
    except (ValueError, ZeroDivisionError):
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a frame rate such as 15 or 30000/1001")


def add_input_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add("--gray", action="store_true", help="use the Y plane alone")
    add("--frames", type=whole_number(1), metavar="N", help="stop after N frames")
    add("--size", type=_size, metavar="WxH", help="the size of raw .yuv, a webcam or the scene")
    add("--scale", type=_size, metavar="WxH", help="resize the picture")
    add("--fps", type=_rate, metavar="RATE", help="override the input's frame rate")


def open_input(name: str, args: argparse.Namespace, fit: Size | None = None) -> Source:
    return open_source(
        name,
        gray=args.gray,
        frames=args.frames,
        size=args.size,
        scale=args.scale,
        fit=fit,
        rate=args.fps,
    )


def add_encoder_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("encoder").add_argument
    add("--qp", type=qp, default=32, help="0 (best) to 51, on H.264's scale (default: 32)")
    add(
        "--mtu",
        type=whole_number(64, 1472),
        default=1200,
        metavar="BYTES",
        help="the largest packet, 64 to 1472 (default: 1200)",
    )


def add_refresh_option(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--refresh",
        type=whole_number(1, 255),
        default=0,
        metavar="N",
        help="with no feedback, send every block anew within N frames (default: 12; 60 in a file)",
    )


def add_key_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--key-file", metavar="F", help="authenticate and encrypt with a key from 'wzcam keygen'"
    )


def key(args: argparse.Namespace) -> bytes | None:
    # An empty name, as from an unset shell variable, must fail and not turn the key off.
    return None if args.key_file is None else read_key(args.key_file)


def add_record_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--record", metavar="F", help="append to a recording, for 'wzcam decode'")


def check_record(args: argparse.Namespace, inputs: list[str]) -> None:
    if args.record is None:
        return
    if args.record in ("", "-"):
        raise WzcamError("--record needs a file name")
    check_output_path(Path(args.record), inputs)
    if args.output and os.path.realpath(args.output) == os.path.realpath(args.record):
        raise WzcamError(f"{args.record}: the recording and the video need a file each")
    refuse_video_name(args.record)


def refuse_video_name(name: str) -> None:
    """A stream under such a name would look like video that no player can open."""
    if Path(name).suffix.lower() in VIDEO_SUFFIXES:
        raise WzcamError(
            f"{name}: this file would not be video; end its name in .wz or .wzr, "
            "and make video from it with 'wzcam decode'"
        )


def add_report_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("report").add_argument
    add("--json", action="store_true", help="print the result as JSON")
    add("-q", "--quiet", action="store_true", help="show no progress")
