"""The host's options that `receive` and `simulate` share."""

import argparse

from wzcam.codec.concealment import DEFAULT, METHODS
from wzcam.modes.viewing import Viewing

CONCEAL_HELP = f"how one-way losses are hidden: {', '.join(METHODS)} (default: {DEFAULT})"
TAKE_HELP = "the only layers to take of a layered stream, with commas between"


def method(text: str) -> str:
    if text not in METHODS:
        raise argparse.ArgumentTypeError(f"'{text}' is not one of {', '.join(METHODS)}")
    return text


def layer_names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


def viewing(conceal: str | None, key: bytes | None, take: tuple[str, ...] | None) -> Viewing:
    return Viewing(conceal or DEFAULT, key, take)
