"""`wzcam bench multiview`"""

import argparse
import json
import os
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.media.video.paths import VIDEO_SUFFIXES, check_output_path
from wzcam.papers.bench.multiview import runs, tables
from wzcam.papers.bench.multiview.scenes import RIG, Scene, read_folder, synthetic
from wzcam.papers.bench.multiview.tables import PICTURE_SUFFIXES
from wzcam.papers.classic.settings import MATRICES, ClassicSettings
from wzcam.papers.sources.geometry import opencv
from wzcam.papers.sources.surroundings import Unavailable
from wzcam.tools.cli import options
from wzcam.tools.cli.report.progress import Progress

_MOST_FRAMES = 33  # every guess of every frame is held, for the fusions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "folders",
        metavar="FOLDER",
        nargs="*",
        default=[RIG],
        help=f"holds view0.mkv, view1.mkv, ... from the left; {RIG}, the default, is synthetic",
    )
    add("-o", "--output", type=Path, metavar="F", help="write the page here, as Markdown")
    add("--picture", type=Path, metavar="F", help="show the first scene's guesses, as .png or .jpg")
    add("--json", action="store_true", help="print the figures as JSON")
    add(
        "--frames",
        type=options.whole_number(1, _MOST_FRAMES),
        default=9,
        metavar="N",
        help="read N frames of each camera (default: 9)",
    )
    add(
        "--qi",
        type=options.whole_number(MATRICES[0], MATRICES[-1]),
        default=4,
        metavar="N",
        help="the classic profile's quantisation matrix (default: 4)",
    )
    add("-q", "--quiet", action="store_true", help="show no progress")


def run(args: argparse.Namespace) -> int:
    _check_outputs(args)
    settings = ClassicSettings(qi=args.qi)
    with Progress(len(args.folders) * len(runs.METHODS), args.quiet, unit="runs") as progress:
        scenes = [_load(name, args.frames) for name in args.folders]
        for scene in scenes:
            for note in scene.notes:
                progress.say(f"{scene.name}: {note}")
        try:
            opencv()
        except Unavailable as error:
            progress.say(f"skipping homography, VSP and view morphing, whose geometry {error}")
        results = [runs.measure(scene, settings, progress.step) for scene in scenes]
    link = None
    if args.picture:
        tables.save_picture(results[0], args.picture)
        link = Path(os.path.relpath(args.picture, args.output and args.output.parent)).as_posix()
    text = tables.page(results, settings, link)
    if args.output:
        args.output.write_text(text, "utf-8")
    if args.json:
        print(json.dumps({"qi": args.qi, "scenes": list(map(tables.as_json, results))}, indent=1))
    elif not args.output:
        print(text, end="")
    return 0


def _load(name: str, frames: int) -> Scene:
    if name == RIG and not os.path.isdir(name):
        return synthetic(frames)
    return read_folder(name, frames, (*VIDEO_SUFFIXES, *PICTURE_SUFFIXES))


def _check_outputs(args: argparse.Namespace) -> None:
    patterns = "view[0-9]*", "disp[0-9]*_fullsize.png"
    inputs = [path for name in args.folders for each in patterns for path in Path(name).glob(each)]
    for path in filter(None, (args.output, args.picture)):
        check_output_path(path, inputs)
    if args.picture and args.picture.suffix.lower() not in PICTURE_SUFFIXES:
        raise WzcamError(f"{args.picture}: the name must end in {' or '.join(PICTURE_SUFFIXES)}")
    if args.output and args.picture and args.output.resolve() == args.picture.resolve():
        raise WzcamError(f"{args.output}: --output and --picture need different files")
