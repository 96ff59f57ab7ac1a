"""Options that several commands share."""

import argparse
import os
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wzcam.camera.description import DEFAULT_MTU, DEFAULT_QP, LEAST_MTU
from wzcam.errors import WzcamError
from wzcam.media.video import Source, open_source
from wzcam.media.video.format import Size
from wzcam.media.video.inputs import open_jpeg_files
from wzcam.media.video.paths import VIDEO_SUFFIXES, check_output_path
from wzcam.media.video.raw import parse_size
from wzcam.media.video.readers.damage import LOG
from wzcam.media.video.readers.levels import Levels
from wzcam.tools.cli.report.warning_lines import WARNING_LINES
from wzcam.transport.link.keys import read_key

if TYPE_CHECKING:
    from wzcam.codec.effort import Effort

SOURCE_HELP = (
    "a video file, a folder of images, webcam[:N], a camera's http:// (MJPEG) or rtsp:// "
    "address, - for standard input, or scene for the built-in scene"
)
LINK_HELP = "udp://HOST:PORT, a serial port, or a pyserial URL"
OUTPUT_HELP = (
    "a .y4m, .mp4 or .ts file, a .png or .jpg for a still, or - for Y4M on standard output"
)
NOISE_HELP = "keep to the qp under sensor noise and flicker, whatever it costs"
TAKE_HELP = "the only layers to take of a layered stream, with commas between"
EFFORT_HELP = "fast, default or best: more time a frame buys fewer bits and a better picture"
MAX_COUNT = 2**32 - 1


@cache
def group(parser: argparse.ArgumentParser, title: str) -> argparse._ArgumentGroup:
    """Return a section of `--help`. Only the few options that most users need stand outside one."""
    return parser.add_argument_group(title)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return the values of those of these options, whose default is None, that were given."""
    values = vars(args)
    return {name: values[name] for name in names if values[name] is not None}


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


def _levels(text: str) -> Levels:
    low, _, high = text.partition(":")
    if low.isdecimal() and high.isdecimal() and int(low) < int(high):
        return int(low), int(high)
    raise argparse.ArgumentTypeError(f"'{text}' is not a range of levels such as 7800:8400")


def layer_names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


def effort(text: str) -> "Effort":
    from wzcam.codec.effort import Effort  # a camera's commands load nothing of the codec

    if text not in tuple(Effort):
        raise argparse.ArgumentTypeError(f"'{text}' is not one of {', '.join(Effort)}")
    return Effort(text)


def add_effort_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--effort", type=effort, default="default", metavar="LEVEL", help=EFFORT_HELP
    )


def add_input_options(parser: argparse.ArgumentParser) -> None:
    add = group(parser, "input").add_argument
    add("--gray", action="store_true", help="use the Y plane alone")
    add("--frames", type=whole_number(1), metavar="N", help="stop after N frames")
    add("--size", type=_size, metavar="WxH", help="the size of raw .yuv, a webcam or the scene")
    add("--scale", type=_size, metavar="WxH", help="resize the picture")
    add("--fps", type=_rate, metavar="RATE", help="override the input's frame rate")
    add("--levels", type=_levels, metavar="LOW:HIGH", help="black and white of 16-bit grey input")


def open_input(
    name: str, args: argparse.Namespace, fit: Size | None = None, jpeg: bool = False
) -> Source:
    LOG.addHandler(WARNING_LINES)
    return (open_jpeg_files if jpeg else open_source)(
        name,
        gray=args.gray,
        frames=args.frames,
        size=args.size,
        scale=args.scale,
        fit=fit,
        rate=args.fps,
        levels=args.levels,
    )


def add_encoder_options(
    parser: argparse.ArgumentParser, default_mtu: int | None = DEFAULT_MTU
) -> None:
    """With no `default_mtu`, the command takes it from a radio."""
    usual_mtu = default_mtu or "the radio's"
    parser.add_argument(
        "--qp",
        type=qp,
        default=DEFAULT_QP,
        help="0 (best) to 51, as in H.264 (default: %(default)s)",
    )
    group(parser, "stream").add_argument(
        "--mtu",
        type=whole_number(LEAST_MTU, 1472),
        default=default_mtu,
        metavar="BYTES",
        help=f"the largest packet, {LEAST_MTU} to 1472 (default: {usual_mtu})",
    )


def add_name_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--name", default="", help="what the camera calls itself, up to 24 bytes")


def add_key_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--key-file", metavar="F", help="authenticate and encrypt with a key from 'wzcam keygen'"
    )


def key(name: str | None) -> bytes | None:
    # An empty name, as from an unset shell variable, must fail and not turn the key off.
    return None if name is None else read_key(name)


def check_record(record: str | None, output: str | None, inputs: list[str]) -> None:
    if record is None:
        return
    if record in ("", "-"):
        raise WzcamError("--record needs a file name")
    check_output_path(Path(record), inputs)
    if output and os.path.realpath(output) == os.path.realpath(record):
        raise WzcamError(f"{record}: the recording and the video need a file each")
    refuse_video_name(record)


def refuse_video_name(name: str) -> None:
    """A stream under such a name would look like video that no player can open."""
    if Path(name).suffix.lower() in VIDEO_SUFFIXES:
        raise WzcamError(
            f"{name}: this file would not be video; end its name in .wz or .wzr, "
            "and make video from it with 'wzcam decode'"
        )


def add_report_options(parser: argparse.ArgumentParser) -> None:
    add = group(parser, "report").add_argument
    add("--json", action="store_true", help="print the result as JSON")
    add("-q", "--quiet", action="store_true", help="show no progress")
