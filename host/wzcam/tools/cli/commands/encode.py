"""`wzcam encode`"""

import argparse
from collections.abc import Iterator
from pathlib import Path

from wzcam.api import open_encoder
from wzcam.camera.storing import store
from wzcam.errors import WzcamError
from wzcam.media.video import VideoFormat
from wzcam.media.video.paths import check_output_path
from wzcam.tools.cli import layer_options, options, privacy_options
from wzcam.tools.cli.options import classic as classic_options
from wzcam.tools.cli.playing import ShowReport, play_source
from wzcam.transport.board import CameraReport, settings_for
from wzcam_target import Mode


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="SOURCE", help=options.SOURCE_HELP)
    add("-o", "--output", metavar="F", required=True, help="the file, for 'wzcam decode'")
    add("--name", default="", help="what the camera calls itself, up to 24 bytes")
    add("--no-feedback", action="store_true", help="as for 'wzcam camera'; a file never has any")
    options.add_refresh_option(parser)
    options.add_encoder_options(parser)
    classic_options.add_options(parser, hidden=True)
    layer_options.add_options(parser)
    privacy_options.add_options(parser)
    options.add_input_options(parser)
    options.add_report_options(parser)


def run(args: argparse.Namespace) -> int:
    if classic_options.classic_settings(args):
        raise WzcamError(
            "the classic profile needs feedback, which a file cannot give: "
            "use 'wzcam simulate --profile classic --record F'"
        )
    if args.output in ("", "-"):
        raise WzcamError("-o needs a file name")
    layers = layer_options.layer_settings(args)
    privacy_options.check(args)
    check_output_path(Path(args.output), [args.source, *filter(None, [args.privacy_key])])
    options.refuse_video_name(args.output)

    def play(pixels: Iterator[bytes], video: VideoFormat, show: ShowReport) -> CameraReport:
        settings = settings_for(
            video, args.qp, args.mtu, args.name, mode=Mode.STORED, refresh=args.refresh
        )
        privacy = privacy_options.privacy(args, settings)
        if layers:
            from wzcam.camera.simulation import layered_file as storing

            return storing.store(pixels, args.output, settings, layers, show, privacy)
        return store(pixels, args.output, settings, show, open_encoder(settings, privacy=privacy))

    return play_source(args, play, [Path(args.output)])
