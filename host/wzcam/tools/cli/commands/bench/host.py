"""`wzcam bench host`"""

import argparse
import json
import tempfile
from itertools import islice

from wzcam.camera.description import settings_for
from wzcam.media.video.inputs import SCENE
from wzcam.tools.bench.host.actors import Clip
from wzcam.tools.bench.host.load import measure_churn, measure_load
from wzcam.tools.bench.host.process import running_host
from wzcam.tools.cli import options
from wzcam.tools.cli.options import quantities
from wzcam.tools.cli.report.progress import Progress

_CLIP_FRAMES = 300  # held in memory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="SOURCE", nargs="?", default=SCENE, help=options.SOURCE_HELP)
    add("--cameras", type=options.whole_number(1, 1000), default=8, metavar="N", help="default: 8")
    add("--time", type=quantities.seconds, default=30.0, help="how long to run (default: 30s)")
    add = parser.add_argument_group("harder loads").add_argument
    add(
        "--stalled",
        type=options.whole_number(0, 1000),
        default=0,
        metavar="N",
        help="add viewers that never read",
    )
    add(
        "--come-and-go",
        type=quantities.seconds,
        metavar="TIME",
        help="follow memory instead, with cameras that record and leave after about this long",
    )
    add("--ray", metavar="ADDRESS", help="decode on this Ray cluster")
    options.add_encoder_options(parser)
    options.add_input_options(parser)
    options.add_report_options(parser)


def run(args: argparse.Namespace) -> int:
    with options.open_input(args.source, args) as source:
        frames = [source.format.pack(planes) for planes in islice(source, _CLIP_FRAMES)]
    clip = Clip(frames, settings_for(source.format, args.qp, args.mtu))
    # A camera that vanishes keeps its worker until it counts as silent.
    flags = ["--http", "0", "--max-cameras", str(4 * args.cameras)]
    flags += ["--ray", args.ray] if args.ray else []
    with tempfile.TemporaryDirectory() as folder:
        if args.come_and_go:
            flags += ["--record-dir", folder, "--segment", "30s", "--keep-age", "2m"]
        with running_host(*flags, quiet=args.quiet) as host:
            if args.come_and_go:
                say = Progress().say
                result = measure_churn(host, clip, args.cameras, args.time, args.come_and_go, say)
            else:
                result = measure_load(host, clip, args.cameras, args.time, args.stalled)
    result = {"video": str(source.format), **result}
    rows = (f"{name:<24}{value}" for name, value in result.items() if not isinstance(value, list))
    print(json.dumps(result) if args.json else "\n".join(rows))
    return 0
