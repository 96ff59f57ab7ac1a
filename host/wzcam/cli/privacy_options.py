"""The options for private regions."""

import argparse
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from wzcam.camera import Board
from wzcam.link.keys import read_key
from wzcam.privacy.camera import DEFAULT_MODE, MODES, Privacy, PrivateBoard
from wzcam_target import Settings

Opener = Callable[[Settings], AbstractContextManager[Board]]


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
        help="a region that only the privacy key restores; may be repeated",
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


def _privacy(args: argparse.Namespace) -> Privacy | None:
    return Privacy.of_options(args.private, key(args), args.privacy_mode)


def check(args: argparse.Namespace) -> None:
    _privacy(args)


@contextmanager
def open_board(args: argparse.Namespace, settings: Settings, inner: Opener) -> Iterator[Board]:
    privacy = _privacy(args)
    with inner(settings) as board:
        yield PrivateBoard(board, settings, privacy) if privacy else board


def host_key(args: argparse.Namespace) -> bytes | None:
    """Return the key that `simulate`'s host has."""
    return None if args.keyless_host else key(args)
