"""`wzcam encode`"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from wzcam.camera import features
from wzcam.camera.description import CameraDescription
from wzcam.camera.storing import store
from wzcam.errors import WzcamError
from wzcam.media.video import VideoFormat
from wzcam.media.video.paths import check_output_path
from wzcam.modes.layers.settings import LayerSettings
from wzcam.tools.cli import options
from wzcam.tools.cli.options import camera as camera_options
from wzcam.tools.cli.options import classic
from wzcam.tools.cli.playing import ShowReport, play_source
from wzcam.transport.board import CameraReport
from wzcam_target import Mode


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="SOURCE", help=options.SOURCE_HELP)
    add("-o", "--output", metavar="F", required=True, help="the file, for 'wzcam decode'")
    options.add_input_options(parser)
    camera_options.add_options(parser)
    options.add_name_option(parser)
    options.group(parser, "stream").add_argument(
        "--no-feedback", action="store_true", help="as for 'wzcam camera'; a file never has any"
    )
    classic.add_options(parser, hidden=True)
    options.add_report_options(parser)


def run(args: argparse.Namespace) -> int:
    camera = replace(camera_options.describe(args), name=args.name, mode=Mode.STORED)
    features.check(camera.features(), features.FLAGS)
    if args.output in ("", "-"):
        raise WzcamError("-o needs a file name")
    check_output_path(Path(args.output), [args.source, *filter(None, [args.privacy_key])])
    options.refuse_video_name(args.output)

    def play(
        pixels: Iterator[bytes], camera: CameraDescription, video: VideoFormat, show: ShowReport
    ) -> CameraReport:
        settings = camera.settings(video)
        if isinstance(layers := camera.profile, LayerSettings):
            from wzcam.camera.simulation import layered_file

            return layered_file.store(pixels, args.output, settings, layers, show, camera.privacy)
        return store(pixels, args.output, settings, show, camera.open(video))

    return play_source(args, camera, play, [Path(args.output)])
