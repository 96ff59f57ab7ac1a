"""The camera that `camera` and `simulate` play: its options, and the encoder that they choose."""

import argparse
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import import_module

from wzcam.api import open_encoder
from wzcam.errors import WzcamError
from wzcam.media.video import VideoFormat
from wzcam.modes.privacy.encoder import PrivateBoard
from wzcam.tools.cli import layer_options, options, privacy_options, robust_options
from wzcam.tools.cli.options import classic as classic_options
from wzcam.tools.cli.options import quantities
from wzcam.transport.board import Board, settings_for
from wzcam.transport.link.seal import leave_room
from wzcam_target import Mode, Settings

_FEATURES = (robust_options, layer_options, privacy_options)


def add_options(parser: argparse.ArgumentParser) -> None:
    options.add_key_option(parser)
    options.add_encoder_options(parser)
    stream = parser.add_argument_group("stream")
    add = stream.add_argument
    add(
        "--bitrate",
        type=quantities.bitrate,
        default=0,
        metavar="RATE",
        help="a budget such as 27k; quality, and then frame rate, follow it",
    )
    add(
        "--no-overlap",
        dest="overlap",
        action="store_false",
        help="hold one frame's indices at a time, as a board with little memory does",
    )
    add(
        "--no-feedback",
        dest="mode",
        action="store_const",
        const=Mode.ONE_WAY,
        default=Mode.FEEDBACK,
        help="send unasked, for a link with no way back",
    )
    options.add_refresh_option(stream)
    classic_options.add_options(parser)
    for feature in _FEATURES:
        feature.add_options(parser)
    options.add_input_options(parser)


def check(args: argparse.Namespace) -> None:
    """Refuse options that make no sense together, before any source or output is opened."""
    if classic_options.classic_settings(args):
        if getattr(args, "board", "native") != "native":
            raise WzcamError("the classic profile runs on the host only: no --board has it")
        if not args.overlap:
            raise WzcamError("--no-overlap is for the live profile: classic holds a whole group")
    for feature in _FEATURES:
        feature.check(args)
    if args.refresh and not args.mode:
        raise WzcamError("--refresh needs --no-feedback")
    if args.bitrate and args.mode:
        raise WzcamError("--bitrate needs feedback, for it is the host that holds the budget")


def settings(args: argparse.Namespace, video: VideoFormat, name: str = "") -> Settings:
    stream = {field: getattr(args, field) for field in ("overlap", "mode", "refresh")}
    return settings_for(video, args.qp, args.mtu, name, bitrate=round(args.bitrate), **stream)


@contextmanager
def open_board(args: argparse.Namespace, settings: Settings) -> Iterator[Board]:
    if args.key_file is not None:
        settings = leave_room(settings)
    privacy = privacy_options.privacy(args, settings)
    with _open_encoder(args, robust_options.adjust(args, settings)) as encoder:
        yield PrivateBoard(encoder, settings, privacy) if privacy else encoder


def _open_encoder(args: argparse.Namespace, settings: Settings) -> AbstractContextManager[Board]:
    name, layers = getattr(args, "board", "native"), layer_options.layer_settings(args)
    if name == "native":
        return nullcontext(open_encoder(settings, layers or classic_options.classic_settings(args)))
    # By name: the host package does not otherwise depend on the test rig.
    if layers:
        from wzcam.modes.layers.encoder import LayeredCamera

        reference = import_module("wzcam_hil.reference.layers").ReferenceLayers
        return nullcontext(LayeredCamera(settings, layers, reference))
    boards = import_module("wzcam_hil.boards.catalogue")
    board: AbstractContextManager[Board] = boards.open_board(name, settings)
    return board
