"""The host's options that `receive` and `simulate` share."""

import argparse
from collections.abc import Mapping
from typing import Any

from wzcam.codec.concealment import DEFAULT, METHODS
from wzcam.modes.viewing import Viewing
from wzcam.transport.link.keys import read_key

NAMES = ("conceal", "privacy_key", "take")
CONCEAL_HELP = f"how one-way losses are hidden: {', '.join(METHODS)} (default: {DEFAULT})"
TAKE_HELP = "the only layers to take of a layered stream, with commas between"


def method(text: str) -> str:
    if text not in METHODS:
        raise argparse.ArgumentTypeError(f"'{text}' is not one of {', '.join(METHODS)}")
    return text


def layer_names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


def viewing(values: Mapping[str, Any]) -> Viewing:
    """`values` has `NAMES`, each None if it was not given."""
    key = None if values["privacy_key"] is None else read_key(values["privacy_key"])
    return Viewing(values["conceal"] or DEFAULT, key, values["take"])
