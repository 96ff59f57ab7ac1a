"""The options that describe a camera, for `camera`, `simulate` and `encode`."""

import argparse
import re
from dataclasses import replace

from wzcam.camera import features
from wzcam.camera.description import CameraDescription
from wzcam.errors import WzcamError
from wzcam.media import stills
from wzcam.media.video import VideoFormat
from wzcam.modes.layers.settings import NAMES, LayerSettings
from wzcam.modes.privacy.encoder import DEFAULT_MODE, MODES, Privacy
from wzcam.tools.cli import options
from wzcam.tools.cli.options import classic, quantities
from wzcam_target import Mode
from wzcam_target.privacy import Region

_SMEAR = 4  # samples: the reach of the scaler's filter, if it enlarges by up to two


def add_live_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of a camera that has a link."""
    parser.add_argument(
        "--bitrate",
        type=quantities.bitrate,
        default=0,
        metavar="RATE",
        help="a budget such as 27k; quality, and then frame rate, follow it",
    )
    parser.add_argument(
        "--no-feedback",
        dest="mode",
        action="store_const",
        const=Mode.ONE_WAY,
        default=Mode.FEEDBACK,
        help="send unasked, for a link with no way back",
    )
    options.add_key_option(options.group(parser, "stream"))
    add = options.group(parser, "stream").add_argument
    add(
        "--pixel-format",
        choices=["jpeg"],
        help="hand the source's JPEG files to the encoder untouched, as a JPEG sensor does",
    )
    add(
        "--no-overlap",
        dest="overlap",
        action="store_false",
        help="halve a live camera's default ring, as a board with little memory does",
    )
    add(
        "--expect-loss",
        type=float,
        metavar="P",
        help="with --no-feedback: the share of packets, 0 to 0.5, to protect the picture for",
    )
    add_sleep_options(parser)


def add_sleep_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that let a camera's radio sleep."""
    add = options.group(parser, "sleep").add_argument
    add(
        "--latency",
        type=quantities.latency,
        default=0,
        metavar="SECONDS",
        help="how long frames may gather while the radio sleeps, up to 1h (default: 0, live)",
    )
    add(
        "--heartbeat",
        type=quantities.heartbeat,
        metavar="SECONDS",
        help="the longest silence, up to 1d (default: 30 frames or latencies, and 2 s or more)",
    )
    add(
        "--ring",
        type=quantities.ring,
        metavar="BYTES",
        help="memory for frames that the host has not confirmed (default: by size, qp and latency)",
    )


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of any camera, apart from the classic profile's."""
    options.add_encoder_options(parser)
    options.group(parser, "stream").add_argument(
        "--refresh",
        type=options.whole_number(1, 255),
        default=0,
        metavar="N",
        help="with no feedback, send every block anew within N frames (default: 12; 60 in a file)",
    )
    add = options.group(parser, "layers").add_argument
    add(
        "--layers",
        metavar="LAYERS",
        help=f"send a base and these, with commas between and no feedback: {', '.join(NAMES)}",
    )
    add("--base", choices=stills.NAMES, help="the base's codec (default: jpeg)")
    add(
        "--base-parity",
        type=float,
        metavar="SHARE",
        help="erasure-code packets for each of the base's, 0 (the default) to 1",
    )
    add(
        "--layer-strength",
        type=float,
        metavar="X",
        help="scales the layers' parity, 0.5 to 4; raise it if frames are concealed with no loss",
    )
    add = options.group(parser, "privacy").add_argument
    add(
        "--private",
        type=_region,
        action="append",
        metavar="X,Y,W,H",
        help="a region, after any --scale, that only the privacy key restores; may be repeated",
    )
    add("--privacy-key", metavar="F", help="a key from 'wzcam keygen', for the private regions")
    add(
        "--privacy-mode",
        choices=MODES,
        help=f"the last two only scramble, and leak much (default: {DEFAULT_MODE})",
    )


def _region(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"( *-?[0-9]{1,9},){3} *-?[0-9]{1,9}", text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a region such as 40,16,56,48")
    return tuple(map(int, text.split(",")))


def describe(args: argparse.Namespace) -> CameraDescription:
    """Read what `add_options` and the classic profile's options say."""
    profiles = [each for each in (classic.profile(args), _layers(args)) if each]
    features.check([each.feature for each in profiles], features.FLAGS)
    return CameraDescription(
        qp=args.qp,
        mtu=args.mtu,
        refresh=args.refresh,
        profile=profiles[0] if profiles else None,
        privacy=Privacy.of_options(args.private, options.key(args.privacy_key), args.privacy_mode),
    )


def describe_live(args: argparse.Namespace) -> CameraDescription:
    """Read what `add_live_options` say too."""
    return replace(
        describe(args),
        key=options.key(args.key_file),
        mode=args.mode,
        jpeg=args.pixel_format == "jpeg",
        bitrate=round(args.bitrate),
        overlap=args.overlap,
        latency=args.latency,
        heartbeat=args.heartbeat,
        ring=args.ring,
        expect_loss=args.expect_loss,
    )


def _layers(args: argparse.Namespace) -> LayerSettings | None:
    given = options.given(args, ("base", "base_parity", "layer_strength"))
    if args.layers is not None:
        details = {name.removeprefix("layer_"): value for name, value in given.items()}
        return LayerSettings(args.layers, **details)
    if given:
        raise WzcamError(f"{options.flag(next(iter(given)))} needs --layers")
    return None


def after_scaling(camera: CameraDescription, video: VideoFormat) -> CameraDescription:
    """Widen the private regions, to cover what `--scale` has smeared out of them."""
    if camera.privacy is None or callable(camera.privacy.regions):
        return camera
    regions = [_with_margin(region, video) for region in camera.privacy.regions]
    return replace(camera, privacy=replace(camera.privacy, regions=regions))


def _with_margin(region: Region, video: VideoFormat) -> Region:
    """A bad region is left for the core to refuse."""
    x, y, width, height = region
    right, bottom = x + width, y + height
    if not (0 <= x < right <= video.width and 0 <= y < bottom <= video.height):
        return region
    margin = 2 * _SMEAR if video.colour else _SMEAR
    x, y = max(x - margin, 0), max(y - margin, 0)
    right, bottom = min(right + margin, video.width), min(bottom + margin, video.height)
    return x, y, right - x, bottom - y
