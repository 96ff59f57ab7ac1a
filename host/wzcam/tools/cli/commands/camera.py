"""`wzcam camera`"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

from wzcam.camera import features
from wzcam.camera.description import CameraDescription
from wzcam.camera.player import send
from wzcam.media.video import VideoFormat
from wzcam.tools.cli import options
from wzcam.tools.cli.options import camera as camera_options
from wzcam.tools.cli.options import classic
from wzcam.tools.cli.playing import ShowReport, play_source
from wzcam.transport.board import CameraReport


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help=options.SOURCE_HELP)
    parser.add_argument("link", metavar="LINK", help=f"where the host is: {options.LINK_HELP}")
    options.add_input_options(parser)
    camera_options.add_live_options(parser)
    camera_options.add_options(parser)
    options.add_name_option(parser)
    add = options.group(parser, "stream").add_argument
    add(
        "--second-link",
        metavar="LINK",
        help="with --no-feedback: send two descriptions, one on each link; either is watchable",
    )
    add(
        "--no-pace",
        dest="pace",
        action="store_false",
        help="send frames as fast as the host takes them, and drop none",
    )
    classic.add_options(parser)
    options.add_report_options(parser)


def run(args: argparse.Namespace) -> int:
    camera = camera_options.describe_live(args)
    camera = replace(camera, name=args.name, two_links=args.second_link is not None)
    features.check(camera.features(), features.FLAGS)

    def play(
        pixels: Iterator[bytes], camera: CameraDescription, video: VideoFormat, show: ShowReport
    ) -> CameraReport:
        return send(
            pixels,
            args.link,
            camera.settings(video),
            pace=args.pace,
            key=camera.key,
            board=camera.open(video),
            second_link=args.second_link,
            on_progress=show,
        )

    return play_source(args, camera, play, link=args.link)
