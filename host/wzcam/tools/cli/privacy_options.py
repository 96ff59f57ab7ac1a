"""The options for private regions."""

import argparse
import re

from wzcam.errors import WzcamError
from wzcam.modes.privacy.encoder import DEFAULT_MODE, MODES, Privacy
from wzcam.transport.link.keys import read_key
from wzcam_target import Settings
from wzcam_target.privacy import Region

_SMEAR = 4  # samples: the reach of the scaler's filter, if it enlarges by up to two


def _region(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"( *-?[0-9]{1,9},){3} *-?[0-9]{1,9}", text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a region such as 40,16,56,48")
    return tuple(map(int, text.split(",")))


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("privacy").add_argument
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
    if parser.get_default("board"):  # it plays the host too
        add("--keyless-host", action="store_true", help="show what a host without that key sees")


def key(args: argparse.Namespace) -> bytes | None:
    # An empty name, as from an unset shell variable, must fail and not turn privacy off.
    return None if args.privacy_key is None else read_key(args.privacy_key)


def check(args: argparse.Namespace) -> None:
    Privacy.of_options(args.private, key(args), args.privacy_mode)
    if getattr(args, "keyless_host", False) and not args.private:
        raise WzcamError("--keyless-host needs --private")


def privacy(args: argparse.Namespace, settings: Settings) -> Privacy | None:
    regions = args.private
    if regions and args.scale:
        regions = [_with_margin(region, settings) for region in regions]
    return Privacy.of_options(regions, key(args), args.privacy_mode)


def _with_margin(region: Region, settings: Settings) -> Region:
    """Cover what scaling smears out of a region. A bad one is left for the core to refuse."""
    x, y, width, height = region
    right, bottom = x + width, y + height
    if not (0 <= x < right <= settings.width and 0 <= y < bottom <= settings.height):
        return region
    margin = 2 * _SMEAR if settings.colour else _SMEAR
    x, y = max(x - margin, 0), max(y - margin, 0)
    right, bottom = min(right + margin, settings.width), min(bottom + margin, settings.height)
    return x, y, right - x, bottom - y


def host_key(args: argparse.Namespace) -> bytes | None:
    """Return the key that `simulate`'s host has."""
    return None if args.keyless_host else key(args)
