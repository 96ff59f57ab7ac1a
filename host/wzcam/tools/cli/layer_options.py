"""The camera's options for layers."""

import argparse

from wzcam.errors import WzcamError
from wzcam.media import stills
from wzcam.modes.layers.settings import NAMES, Layers, LayerSettings, take
from wzcam_target import Mode

_DETAILS = {"base": "base", "base_parity": "base_parity", "layer_strength": "strength"}
_RIVALS = {
    "bitrate": "--bitrate needs feedback, and a layered stream has none",
    "refresh": "--refresh is not for layers, where every base stands alone",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("layers").add_argument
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


def layer_settings(args: argparse.Namespace) -> LayerSettings | None:
    """Return None for a stream without layers. Refuses the options that do not go with them."""
    given = {name: value for name in _DETAILS if (value := getattr(args, name)) is not None}
    if args.layers is None:
        if given:
            raise WzcamError(f"--{next(iter(given)).replace('_', '-')} needs --layers")
        return None
    if args.profile == "classic":
        raise WzcamError("--layers is not for the classic profile, which needs feedback")
    for name, reason in _RIVALS.items():
        if getattr(args, name, None):
            raise WzcamError(reason)
    return LayerSettings(args.layers, **{_DETAILS[name]: value for name, value in given.items()})


def check(args: argparse.Namespace) -> None:
    if (profile := layer_settings(args)) is None:
        if getattr(args, "take", None):
            raise WzcamError("--take needs --layers")
        return
    if (board := getattr(args, "board", "native")) not in ("native", "reference"):
        raise WzcamError(f"--board {board} cannot play layers: use native or reference")
    take(Layers.named(profile.layers), getattr(args, "take", None))
    args.mode = Mode.ONE_WAY
