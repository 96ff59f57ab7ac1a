"""`wzcam cut`"""

import argparse
from pathlib import Path

from wzcam.errors import WzcamError, printable
from wzcam.modes.layers.settings import NAMES, Layers
from wzcam.recording.cutting import cut
from wzcam.tools.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", metavar="F", help="a layered file, from --record or 'wzcam encode --layers'")
    add("-o", "--output", metavar="OUT", required=True, help="the smaller file")
    add(
        "--take",
        type=options.layer_names,
        required=True,
        metavar="LAYERS",
        help=f"those to keep with the base, with commas between: {', '.join(NAMES)}; or just base",
    )


def run(args: argparse.Namespace) -> int:
    if args.output in ("", "-"):
        raise WzcamError("-o needs a file name")
    options.refuse_video_name(args.output)
    cut(args.recording, args.output, args.take)
    before, after = (Path(name).stat().st_size for name in (args.recording, args.output))
    print(f"layers  {Layers.named(args.take)}")
    print(f"bytes   {after} of {before}")
    print(f"output  {printable(args.output)}")
    return 0
