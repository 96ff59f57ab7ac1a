"""`wzcam bench rd`"""

import argparse
import json
from importlib.util import find_spec
from itertools import count, islice
from pathlib import Path

from wzcam.bench.curves import measure_curves
from wzcam.bench.picture import save_picture
from wzcam.bench.points import Clip
from wzcam.bench.rivals import RIVALS
from wzcam.bench.tables import describe
from wzcam.cli import options
from wzcam.cli.progress import Progress
from wzcam.errors import WzcamError
from wzcam.video.inputs import SCENE
from wzcam.video.paths import check_output_path

MOST_CLIP_BYTES = 256 << 20  # a clip and its decoded twin are held in memory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("clips", metavar="CLIP", nargs="*", default=[SCENE], help=options.SOURCE_HELP)
    add(
        "--qp",
        type=options.qp,
        nargs="+",
        default=[26, 30, 34, 38],
        help="wzcam's points (default: 26 30 34 38)",
    )
    add(
        "--against",
        nargs="+",
        choices=RIVALS,
        default=list(RIVALS),
        metavar="CODEC",
        help=f"some of: {', '.join(RIVALS)} (default: all)",
    )
    add("--plot", type=Path, metavar="FILE", help="draw the curves, as .png, .svg or .pdf")
    add(
        "--picture",
        type=Path,
        metavar="FILE",
        help="show one frame of the first clip from each codec at equal rate, as .png",
    )
    add(
        "--picture-qp",
        type=options.qp,
        default=32,
        metavar="QP",
        help="sets that rate (default: 32)",
    )
    options.add_input_options(parser)
    options.add_report_options(parser)


def run(args: argparse.Namespace) -> int:
    _check_outputs(args)
    qps, rivals = sorted(set(args.qp)), list(dict.fromkeys(args.against))
    total = len(args.clips) * (len(qps) + sum(len(RIVALS[name].curve_settings) for name in rivals))
    total += (1 + len(rivals)) if args.picture else 0
    done = count(1)
    results = []
    with Progress(total, args.quiet, unit="runs") as progress:

        def step(codec: str) -> None:
            progress.update(next(done), codec)

        # Reading every clip first finds a bad one before the long work begins.
        clips = [_load(name, args, progress) for name in args.clips]
        for clip in clips:
            results.append(measure_curves(clip, qps, rivals, step))
        if args.picture:
            save_picture(clips[0], args.picture_qp, rivals, args.picture, step)
    if args.json:
        print(json.dumps({"clips": [curves.as_json() for curves in results]}, indent=1))
    else:
        print("\n\n\n".join(map(describe, results)))
    if args.plot:
        from wzcam.bench.plot import save_plot

        save_plot(results, args.plot)
    return 0


def _check_outputs(args: argparse.Namespace) -> None:
    for path, suffixes in ((args.plot, (".png", ".svg", ".pdf")), (args.picture, (".png",))):
        if path:
            check_output_path(path, args.clips)
            if path.suffix.lower() not in suffixes:
                raise WzcamError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if args.plot and args.picture and args.plot.resolve() == args.picture.resolve():
        raise WzcamError(f"{args.plot}: --plot and --picture need different files")
    if args.plot and not find_spec("matplotlib"):
        raise WzcamError("--plot needs matplotlib: pip install matplotlib")


def _load(name: str, args: argparse.Namespace, progress: Progress) -> Clip:
    with options.open_input(name, args) as source:
        frames = list(islice(source, MOST_CLIP_BYTES // source.format.frame_bytes))
        if next(source.frames, None):
            progress.say(f"{source.name}: too long to hold; using its first {len(frames)} frames")
        return Clip(source.name, source.format, frames)
