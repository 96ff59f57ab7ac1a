"""`wzcam bench papers`"""

import argparse
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.media.video.paths import check_output_path
from wzcam.papers.bench.claims import runs
from wzcam.papers.bench.claims.tables import page
from wzcam.papers.classic.codes import study
from wzcam.tools.cli import options
from wzcam.tools.cli.commands.bench.clips import expand_folders, load_clip
from wzcam.tools.cli.report.progress import Progress

_FEWEST_FRAMES = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("clips", metavar="CLIP", nargs="+", help="a video file, a folder of them, or scene")
    add("-o", "--output", type=Path, metavar="F", help="write the page here, as Markdown")
    add("-q", "--quiet", action="store_true", help="show no progress")
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    names = expand_folders(args.clips)
    if args.output:
        check_output_path(args.output, names)
    total = len(names) * len(runs.VARIANTS) * len(runs.MATRICES)
    with Progress(total, args.quiet, unit="runs") as progress:
        loaded = [load_clip(name, args, progress) for name in names]
        for clip in loaded:
            if len(clip.frames) < _FEWEST_FRAMES:
                raise WzcamError(f"{clip.name}: a Wyner-Ziv frame needs a clip of 3 frames or more")
        results = [runs.measure(c, progress.step) for c in loaded]
        text = page(results, study.measure())
    if args.output:
        args.output.write_text(text)
    else:
        print(text, end="")
    return 0
