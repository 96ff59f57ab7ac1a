"""The options of the classic profile. The papers' codec is imported only once one is given."""

import argparse
from functools import partial
from typing import TYPE_CHECKING

from wzcam.errors import WzcamError
from wzcam.tools.cli import options

if TYPE_CHECKING:
    from wzcam.papers.classic.settings import ClassicSettings

# By the name of its field in `ClassicSettings`: each option's values and its meaning.
_SETTINGS = {
    "qi": ("1..8", "the quantisation matrix, from coarse to fine (default: by --qp)"),
    "gop": ("{2,4,8}", "frames for each key frame (default: 2)"),
    "code": ("{ldpca,turbo}", "the Slepian-Wolf code (default: ldpca)"),
    "key_codec": ("{h264,jpeg,jpeg2000}", "for key frames (default: h264)"),
    "key_qp": ("0..51", "the key frames' qp (default: by --qi)"),
    "reconstruction": ("{mmse,clip}", "each bin's mean (the default), or the guess clipped to it"),
}
_SWITCHES = {
    "refine": "make side information anew from the partly decoded frame",
    "grouping": "code macroblocks in four groups, by their estimated error",
    "perceptual": "correct only the macroblocks whose errors would show",
    "keys_once": "never repeat a key frame's packets, and conceal one that is lost",
    "buddy": "with --keys-once, send key frames in pairs that conceal each other",
}
# Likewise for a schedule's `Plan`.
PLAN = {
    "schedule": ("NAME", "with --multiview, where the cameras' key frames fall (default: sym2)"),
    "order": ("NAME", "the order in which sym4 decodes each run of three frames (default: auto)"),
    "fusion": ("NAME", "how guesses from time and other views are joined (default: weighted)"),
}


def add_options(parser: argparse.ArgumentParser, hidden: bool = False, plan: bool = False) -> None:
    """Those that are not given stay None, so that a stray one is noticed."""
    add = options.group(parser, "classic profile").add_argument

    def shown(text: str) -> str:
        return argparse.SUPPRESS if hidden else text

    meaning = "live (the default) is what boards run; classic is the papers' codec, for comparison"
    add("--profile", choices=("live", "classic"), default="live", help=shown(meaning))
    for name, (values, meaning) in (_SETTINGS | (PLAN if plan else {})).items():
        add(options.flag(name), type=partial(_choice, name), metavar=values, help=shown(meaning))
    for name, meaning in _SWITCHES.items():
        add(options.flag(name), action="store_true", default=None, help=shown(meaning))


def _choice(name: str, text: str) -> object:
    from wzcam.papers.classic.settings import CHOICES
    from wzcam.papers.schedules import patterns

    values = [each for each in {**CHOICES, **patterns.CHOICES}[name] if each is not None]
    if (value := int(text) if text.isdecimal() else text) not in values:
        raise argparse.ArgumentTypeError(f"'{text}' is not one of {', '.join(map(str, values))}")
    return value


def profile(args: argparse.Namespace) -> "ClassicSettings | None":
    given = options.given(args, [*_SETTINGS, *_SWITCHES])
    if args.profile == "classic":
        from wzcam.papers.classic.settings import ClassicSettings, nearest_matrix

        return ClassicSettings(**{"qi": nearest_matrix(args.qp), **given})
    if given:
        raise WzcamError(f"{options.flag(next(iter(given)))} needs --profile classic")
    return None
