"""The options that choose the classic profile and set it up."""

import argparse
from collections.abc import Iterable
from typing import Any

from wzcam.errors import WzcamError
from wzcam.papers.classic.settings import CHOICES, MATRICES, ClassicSettings, nearest_matrix
from wzcam.papers.schedules import plan
from wzcam.tools.cli import options


def add_options(parser: argparse.ArgumentParser, hidden: bool = False) -> None:
    """Those that are not given stay None, so that a stray one is noticed."""
    group = parser.add_argument_group("classic profile")

    def add(flag: str, help: str, **details: Any) -> None:
        group.add_argument(flag, help=argparse.SUPPRESS if hidden else help, **details)

    add(
        "--profile",
        choices=("live", "classic"),
        default="live",
        help="live (the default) is what boards run; classic is the papers' codec, for comparison",
    )
    add(
        "--qi",
        type=int,
        choices=MATRICES,
        metavar="1..8",
        help="the quantisation matrix, from coarse to fine (default: by --qp)",
    )
    add("--gop", type=int, choices=CHOICES["gop"], help="frames for each key frame (default: 2)")
    add("--code", choices=CHOICES["code"], help="the Slepian-Wolf code (default: ldpca)")
    add("--key-codec", choices=CHOICES["key_codec"], help="for key frames (default: h264)")
    add("--key-qp", type=options.qp, metavar="N", help="the key frames' qp (default: by --qi)")
    add(
        "--reconstruction",
        choices=CHOICES["reconstruction"],
        help="the mean within each bin (the default), or the side information clipped to it",
    )
    for name, meaning in (
        ("--refine", "make side information anew from the partly decoded frame"),
        ("--grouping", "code macroblocks in four groups, by their estimated error"),
        ("--perceptual", "correct only the macroblocks whose errors would show"),
        ("--keys-once", "never repeat a key frame's packets, and conceal one that is lost"),
        ("--buddy", "with --keys-once, send key frames in pairs that conceal each other"),
    ):
        add(name, action="store_true", default=None, help=meaning)
    if parser.get_default("board"):  # it plays the host too
        for name, meaning in (
            ("schedule", "with --multiview, where the cameras' key frames fall"),
            ("order", "the order in which sym4 decodes each run of three frames"),
            ("fusion", "how side information from time and from the other views is joined"),
        ):
            default = getattr(plan.Plan, name)
            add(f"--{name}", choices=plan.CHOICES[name], help=f"{meaning} (default: {default})")


def classic_settings(args: argparse.Namespace) -> ClassicSettings | None:
    given, joint = _given(args, CHOICES), _given(args, plan.CHOICES)
    if joint and not (args.profile == "classic" and getattr(args, "multiview", False)):
        raise WzcamError(f"--{next(iter(joint))} needs --multiview and --profile classic")
    if args.profile == "classic":
        return ClassicSettings(**{"qi": nearest_matrix(args.qp), **given})
    if given:
        raise WzcamError(f"--{next(iter(given)).replace('_', '-')} needs --profile classic")
    return None


def joint_plan(args: argparse.Namespace) -> plan.Plan:
    return plan.Plan(**_given(args, plan.CHOICES))


def _given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}
