"""The camera's options for layer."""

import argparse
from collections.abc import Callable
from contextlib import AbstractContextManager

from wzcam.camera import Board
from wzcam_target import Settings

Opener = Callable[[Settings], AbstractContextManager[Board]]


def add_options(parser: argparse.ArgumentParser) -> None:
    pass


def check(args: argparse.Namespace) -> None:
    pass


def open_board(
    args: argparse.Namespace, settings: Settings, inner: Opener
) -> AbstractContextManager[Board]:
    return inner(settings)
