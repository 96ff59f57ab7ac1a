"""`wzcam bench rd`"""

import argparse
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, replace
from importlib.util import find_spec
from pathlib import Path

from wzcam.codec.concealment import DEFAULT, METHODS
from wzcam.errors import WzcamError
from wzcam.media.video.inputs import SCENE
from wzcam.media.video.paths import check_output_path
from wzcam.tools.bench.curves import measure_curves
from wzcam.tools.bench.key_frames import KEY_QPS, compare_key_frames, key_frame_rivals
from wzcam.tools.bench.losses import measure_losses
from wzcam.tools.bench.lossy_rivals import LOSSY_RIVALS
from wzcam.tools.bench.picture import save_picture
from wzcam.tools.bench.rivals import RIVALS, check_installed, default_rivals
from wzcam.tools.bench.tables import describe, describe_key_frames, describe_losses
from wzcam.tools.cli import options
from wzcam.tools.cli.commands.bench.clips import load_clip
from wzcam.tools.cli.options import quantities
from wzcam.tools.cli.report.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("clips", metavar="CLIP", nargs="*", default=[SCENE], help=options.SOURCE_HELP)
    add(
        "--qp",
        type=options.qp,
        nargs="+",
        help="wzcam's points (default: 26 30 34 38; with --loss, 32; "
        f"with --key-frames, {' '.join(map(str, KEY_QPS))})",
    )
    add(
        "--against",
        nargs="+",
        choices=RIVALS,
        metavar="CODEC",
        help=f"some of: {', '.join(RIVALS)} (default: all that are installed, except classic)",
    )
    add(
        "--latency",
        type=quantities.latency,
        default=0,
        metavar="SECONDS",
        help="let wzcam gather frames for this long, and the rivals fill their packets",
    )
    add("--plot", type=Path, metavar="FILE", help="draw the curves, as .png, .svg or .pdf")
    add = parser.add_argument_group("other comparisons").add_argument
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
    add(
        "--key-frames",
        action="store_true",
        help="in place of the curves, compare the codecs for key frames with each other",
    )
    add = parser.add_argument_group("packet loss").add_argument
    add(
        "--loss",
        type=_share,
        nargs="*",
        metavar="P",
        help="in place of the curves, compare one-way streams at equal rate as they lose these "
        "shares of their packets (default: 0 0.05 0.1 0.15 0.2)",
    )
    add("--seeds", type=options.whole_number(1), default=3, metavar="N", help="default: 3")
    add(
        "--conceal",
        nargs="+",
        choices=METHODS,
        default=[DEFAULT],
        help=f"wzcam's methods of concealment (default: {DEFAULT})",
    )
    options.add_input_options(parser)
    options.add_report_options(parser)


def _share(text: str) -> float:
    with suppress(ValueError):
        if 0 <= (share := float(text)) < 1:
            return share
    raise argparse.ArgumentTypeError(f"'{text}' is not a share from 0 up to 1, such as 0.1")


def run(args: argparse.Namespace) -> int:
    if args.latency and (args.key_frames or args.loss is not None):
        raise WzcamError("--latency is for the curves, and not for --key-frames or --loss")
    if args.key_frames:
        return _run_key_frames(args)
    if args.loss is not None:
        return _run_losses(args)
    _check_outputs(args)
    qps = sorted(set(args.qp or (26, 30, 34, 38)))
    rivals = list(dict.fromkeys(args.against or default_rivals()))
    check_installed(rivals)
    total = len(args.clips) * (len(qps) + sum(len(RIVALS[name].curve_settings) for name in rivals))
    total += (1 + len(rivals)) if args.picture else 0
    results = []
    with Progress(total, args.quiet, unit="runs") as progress:
        # Reading every clip first finds a bad one before the long work begins.
        clips = [load_clip(name, args, progress) for name in args.clips]
        clips = [replace(clip, latency_s=args.latency) for clip in clips]
        for clip in clips:
            results.append(measure_curves(clip, qps, rivals, progress.step))
        if args.picture:
            save_picture(clips[0], args.picture_qp, rivals, args.picture, progress.step)
    _print(args.json, (curves.as_json() for curves in results), map(describe, results))
    if args.plot:
        from wzcam.tools.bench.plot import save_plot

        save_plot(results, args.plot)
    return 0


def _run_losses(args: argparse.Namespace) -> int:
    if args.plot or args.picture:
        raise WzcamError("--loss gives a table, and no --plot or --picture")
    losses, qps = sorted(set(args.loss or (0, 0.05, 0.1, 0.15, 0.2))), sorted(set(args.qp or [32]))
    total = len(args.clips) * len(qps) * (len(args.conceal) + len(LOSSY_RIVALS))
    with Progress(total, args.quiet, unit="codecs") as progress:
        clips = [load_clip(name, args, progress) for name in args.clips]
        tables = [
            measure_losses(clip, qp, losses, args.seeds, args.conceal, progress.step)
            for clip in clips
            for qp in qps
        ]
    _print(args.json, map(asdict, tables), map(describe_losses, tables))
    return 0


def _run_key_frames(args: argparse.Namespace) -> int:
    if args.plot or args.picture or args.against or args.loss is not None:
        raise WzcamError(
            "--key-frames gives a table of its own, without --plot, --picture, --against or --loss"
        )
    qps = sorted(set(args.qp or KEY_QPS))
    total = len(args.clips) * len(key_frame_rivals(qps))
    with Progress(total, args.quiet, unit="codecs") as progress:
        clips = [load_clip(name, args, progress) for name in args.clips]
        tables = [compare_key_frames(clip, qps, progress.step) for clip in clips]
    _print(args.json, map(asdict, tables), map(describe_key_frames, tables))
    return 0


def _print(as_json: bool, figures: Iterable[object], tables: Iterable[str]) -> None:
    print(json.dumps({"clips": list(figures)}, indent=1) if as_json else "\n\n\n".join(tables))


def _check_outputs(args: argparse.Namespace) -> None:
    for path, suffixes in ((args.plot, (".png", ".svg", ".pdf")), (args.picture, (".png",))):
        if path:
            check_output_path(path, args.clips)
            if path.suffix.lower() not in suffixes:
                raise WzcamError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if args.plot and args.picture and args.plot.resolve() == args.picture.resolve():
        raise WzcamError(f"{args.plot}: --plot and --picture need different files")
    if args.plot and not find_spec("matplotlib"):
        raise WzcamError("--plot needs matplotlib: pip install 'wzcam[plot]'")
