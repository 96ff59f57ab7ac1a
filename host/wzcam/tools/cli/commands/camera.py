"""`wzcam camera`"""

import argparse
from collections.abc import Iterator

from wzcam.camera.player import send
from wzcam.media.video import VideoFormat
from wzcam.tools.cli import options
from wzcam.tools.cli.options import camera as camera_options
from wzcam.tools.cli.playing import ShowReport, play_source
from wzcam.transport.board import CameraReport


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help=options.SOURCE_HELP)
    parser.add_argument("link", metavar="LINK", help=f"where the host is: {options.LINK_HELP}")
    parser.add_argument(
        "--second-link",
        metavar="LINK",
        help="with --no-feedback: send two descriptions, one on each link; either is watchable",
    )
    parser.add_argument(
        "--no-pace",
        dest="pace",
        action="store_false",
        help="send frames as fast as the host takes them, and drop none",
    )
    parser.add_argument("--name", default="", help="what the camera calls itself, up to 24 bytes")
    camera_options.add_options(parser)
    options.add_report_options(parser)


def run(args: argparse.Namespace) -> int:
    camera_options.check(args)
    key = options.key(args)

    def play(pixels: Iterator[bytes], video: VideoFormat, show: ShowReport) -> CameraReport:
        settings = camera_options.settings(args, video, args.name)
        with camera_options.open_board(args, settings) as board:
            return send(
                pixels,
                args.link,
                settings,
                pace=args.pace,
                key=key,
                board=board,
                second_link=args.second_link,
                on_progress=show,
            )

    return play_source(args, play)
