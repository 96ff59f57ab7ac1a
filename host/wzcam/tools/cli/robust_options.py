"""The camera's options for lossy links: the loss to expect, and two descriptions."""

import argparse

from wzcam.errors import WzcamError
from wzcam.transport.board import robust_settings
from wzcam_target import Settings

_VIPER_BOARDS = ("micropython", "micropython-cpython", "micropython-qemu")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument_group("lossy links").add_argument(
        "--expect-loss",
        type=float,
        metavar="P",
        help="with --no-feedback: the share of packets, 0 to 0.5, to protect the picture for",
    )


def check(args: argparse.Namespace) -> None:
    given = {
        "--expect-loss": args.expect_loss is not None,
        "--second-link": getattr(args, "second_link", None) is not None,
        "--two-paths": getattr(args, "two_paths", False),
    }
    for option in filter(given.get, given):
        if getattr(args, "layers", None):
            raise WzcamError(f"{option} does not work with --layers")
        if not args.mode:
            raise WzcamError(f"{option} needs --no-feedback")
        if getattr(args, "board", None) in _VIPER_BOARDS:
            raise WzcamError(f"{option} needs the C core, and --board {args.board} runs viper")
    robust_settings(Settings(16, 16, mode=args.mode), args.expect_loss)


def adjust(args: argparse.Namespace, settings: Settings) -> Settings:
    two_links = getattr(args, "second_link", None) is not None or getattr(args, "two_paths", False)
    two_links = two_links and not getattr(args, "send_twice", False)
    return robust_settings(settings, args.expect_loss, two_links)
