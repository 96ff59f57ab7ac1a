"""`wzcam simulate`"""

import argparse
import math
import sys
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from wzcam.camera import features
from wzcam.camera.description import CameraDescription
from wzcam.codec.concealment import DEFAULT, METHODS
from wzcam.errors import WzcamError
from wzcam.media.video import VideoOutput
from wzcam.modes.layers.settings import Layers, LayerSettings, take
from wzcam.modes.viewing import Viewing
from wzcam.tools.boards import catalogue
from wzcam.tools.cli import options
from wzcam.tools.cli.commands.simulate.cameras import (
    Setup,
    SimulatedCamera,
    run_in_turn,
    run_jointly,
)
from wzcam.tools.cli.interrupts import Stop
from wzcam.tools.cli.options import camera as camera_options
from wzcam.tools.cli.options import classic
from wzcam.tools.cli.report.summary import print_summaries
from wzcam.transport.link.faulty import Faults
from wzcam.transport.protocol.types import Controls


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", metavar="SOURCE", nargs="+", help=options.SOURCE_HELP)
    add("-o", "--output", metavar="OUT", help=f"{options.OUTPUT_HELP}; numbered if many sources")
    options.add_input_options(parser)
    camera_options.add_live_options(parser)
    camera_options.add_options(parser)
    add("--loss", type=float, default=0.0, metavar="P", help="share of packets lost, 0 to 1")
    add("--rtt-ms", type=float, default=0.0, metavar="N", help="round-trip time")

    add = options.group(parser, "stream").add_argument
    add(
        "--board",
        default="native",
        help="where the encoder runs: native (the default), reference, micropython or qemu",
    )
    add(
        "--pace",
        action=argparse.BooleanOptionalAction,
        default=False,
        help="drop the frames that the link is too slow for, as a live camera must",
    )

    host = options.group(parser, "host")
    options.add_effort_option(host)
    add = host.add_argument
    meaning = f"how one-way losses are hidden (default: {DEFAULT})"
    add("--conceal", choices=METHODS, help=meaning)
    add("--take", type=options.layer_names, metavar="LAYERS", help=options.TAKE_HELP)
    add("--no-noise-steering", action="store_true", help=options.NOISE_HELP)
    add(
        "--multiview",
        action="store_true",
        help="decode the sources jointly, as cameras on one scene: each helps those after it",
    )
    add("--record", metavar="F", help="append to a recording, for 'wzcam decode'")
    add("--keyless-host", action="store_true", help="show what a host with no privacy key sees")

    add = options.group(parser, "more faults of the link, in both directions").add_argument
    add("--burst", type=float, default=1.0, metavar="N", help="mean packets lost in a row")
    add("--reorder", type=float, default=0.0, metavar="P", help="share delivered late")
    add("--duplicate", type=float, default=0.0, metavar="P", help="share delivered twice")
    add("--corrupt", type=float, default=0.0, metavar="P", help="share delivered damaged")
    add("--link-kbps", type=float, default=math.inf, metavar="N", help="the link's capacity")
    add(
        "--outage",
        type=_outage,
        action="append",
        default=[],
        metavar="START,LENGTH",
        help="lose everything for a time, in seconds; may be repeated",
    )
    add(
        "--two-paths",
        action="store_true",
        help="with --no-feedback: two descriptions on two links, each with these faults by itself",
    )
    add("--send-twice", action="store_true", help="with --two-paths: every packet on both instead")
    add(
        "--kill-link",
        type=_death,
        metavar="N,START",
        help="with --two-paths: link 1 or 2 carries nothing from this time on, in seconds",
    )
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same run")
    classic.add_options(parser, plan=True)
    options.add_report_options(parser)


def _outage(text: str) -> tuple[float, float]:
    try:
        start, length = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not two numbers such as 2,0.5") from None
    return start, length


def _death(text: str) -> tuple[int, float]:
    number, _, start = text.partition(",")
    with suppress(ValueError):
        if number in ("1", "2") and 0 <= float(start) < math.inf:
            return int(number) - 1, float(start)
    raise argparse.ArgumentTypeError(f"'{text}' is not a link, 1 or 2, and a time, such as 2,3.5")


def _paths(faults: Faults, args: argparse.Namespace) -> list[Faults]:
    if not args.two_paths and (args.send_twice or args.kill_link):
        raise WzcamError(f"--{'send-twice' if args.send_twice else 'kill-link'} needs --two-paths")
    paths = [faults] * (1 + args.two_paths)
    if args.kill_link:
        paths[args.kill_link[0]] = faults.dying_at(args.kill_link[1])
    return paths


def _camera(args: argparse.Namespace) -> CameraDescription:
    """Refuse options that make no sense together, before any source or output is opened."""
    camera = camera_options.describe_live(args)
    camera = replace(camera, two_links=args.two_paths and not args.send_twice)
    used = camera.features(
        two_links=args.two_paths,
        keyless_host=args.keyless_host,
        take=args.take,
        conceal=args.conceal,
        multiview=args.multiview,
        schedule=args.multiview and args.profile == "classic",
        record=args.record,
        pace=args.pace,
    )
    flags = features.FLAGS | {"two_links": "--two-paths"}
    features.check(used, flags)
    features.check_back_end(
        used, flags, catalogue.find(args.board).back_end, f"--board {args.board}"
    )
    if "schedule" not in used and (plan := options.given(args, classic.PLAN)):
        raise WzcamError(f"--{next(iter(plan))} needs --multiview and --profile classic")
    if args.multiview and len(args.sources) < 2:
        raise WzcamError("--multiview needs two sources or more, one for each camera")
    if isinstance(camera.profile, LayerSettings):
        take(Layers.named(camera.profile.layers), args.take)
    return camera


def run(args: argparse.Namespace) -> int:
    faults = Faults(
        loss=args.loss,
        burst=args.burst,
        reorder=args.reorder,
        duplicate=args.duplicate,
        corrupt=args.corrupt,
        rtt_ms=args.rtt_ms,
        bits_per_second=1000 * args.link_kbps,
        outages=tuple(args.outage),
    )
    paths, camera = _paths(faults, args), _camera(args)
    privacy_key = camera.privacy.key if camera.privacy and not args.keyless_host else None
    host = Viewing(args.conceal or DEFAULT, privacy_key, args.take, args.effort)
    controls = Controls(noise_steering=not args.no_noise_steering)
    setup = Setup(camera, args.board, args.pace, bool(args.scale), paths, host, controls)
    options.check_record(args.record, args.output, args.sources)
    outputs = _outputs(args.output, args.sources)
    with Stop() as stop, ExitStack() as stack:
        sources = [
            stack.enter_context(options.open_input(name, args, jpeg=camera.jpeg))
            for name in args.sources
        ]
        cameras = [
            SimulatedCamera(source, output, setup, args.seed + index)
            for index, (source, output) in enumerate(zip(sources, outputs, strict=True))
        ]
        if args.multiview and args.profile == "classic":
            from wzcam.tools.cli.commands.simulate import schedule

            summaries = schedule.run(args, cameras, setup, stop)
        else:
            run_all = run_jointly if args.multiview else run_in_turn
            summaries = run_all(cameras, stop, args.record, args.quiet)
    print_summaries(summaries, args.json, sys.stderr if args.output == "-" else sys.stdout)
    return stop.exit_status


def _outputs(name: str | None, sources: list[str]) -> list[VideoOutput | None]:
    if not name:
        return [None] * len(sources)
    if len(sources) == 1:
        return [VideoOutput(name, sources)]
    if name == "-":
        raise WzcamError("standard output can carry only one source's video")
    path = Path(name)
    return [
        VideoOutput(path.parent / f"{path.stem}-camera{number}{path.suffix}", sources)
        for number in range(1, len(sources) + 1)
    ]
