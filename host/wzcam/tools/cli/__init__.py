"""The `wzcam` command. Only the module of the command that was asked for is ever imported."""

import argparse
import atexit
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any, NoReturn, TypeAlias

from wzcam import __version__
from wzcam.errors import WzcamError, printable
from wzcam.tools.cli.interrupts import INTERRUPTED


@dataclass(frozen=True)
class Command:
    """`target` names a module of the folder `commands`, or holds further commands."""

    summary: str
    target: "str | Commands"

    def load(self) -> ModuleType:
        return import_module(f"{__name__}.commands.{self.target}")


Commands: TypeAlias = Mapping[str, Command]

BENCHES: Commands = {
    "rd": Command("rate and quality beside JPEG, x264 and others", "bench.rd"),
    "papers": Command("the classic profile beside its papers' claims", "bench.papers"),
    "multiview": Command(
        "guesses from other cameras, beside their papers' findings", "bench.multiview"
    ),
    "encoder": Command("the encoder's instructions, memory and energy", "bench.encoder"),
    "host": Command("a host's cameras a core, latency and memory", "bench.host"),
}
COMMANDS: Commands = {
    "demo": Command("run a camera and a host, and show the result", "demo"),
    "camera": Command("play a file or a webcam as a board would", "camera"),
    "receive": Command("decode cameras, and show, record or pass on their video", "receive"),
    "simulate": Command("run camera and host over a simulated link", "simulate"),
    "encode": Command("code a video into a file, as a board does to its card", "encode"),
    "decode": Command("turn a recording or an encoded file into video", "decode"),
    "info": Command("describe and check a recording or an encoded file", "info"),
    "cut": Command("drop layers from a layered file, without decoding it", "cut"),
    "keygen": Command("make a key for cameras and their host", "keygen"),
    "bench": Command("measure the codec", BENCHES),
    "flash": Command("build the encoder and write it to a board", "flash"),
    "doctor": Command("say which tools are missing, and how to get them", "doctor"),
}
# The matrices are small, and idle BLAS threads would spin on the cores that decoding needs.
THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class _ShortUsage(argparse.HelpFormatter):
    """Keeps the options out of the usage line, where they would bury what must be given."""

    def add_usage(
        self, usage: str | None, actions: Iterable[argparse.Action], *rest: Any, **named: Any
    ) -> None:
        needed = [action for action in actions if action.required or not action.option_strings]
        super().add_usage(usage, [argparse.Action(["options"], "", 0), *needed], *rest, **named)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)} (see '{self.prog} --help')\n")


def script() -> NoReturn:
    """Run `main` as a process of its own."""
    status: list[int] = []
    if sys.argv[1:2] == ["receive"]:
        # Registered first, so it runs last. Unloading Numba would take as long as many frames.
        atexit.register(lambda: status == [0] and os._exit(0))
    status.append(main())
    raise SystemExit(status[0])


def main(argv: Sequence[str] | None = None) -> int:
    for variable in THREAD_LIMITS:
        os.environ.setdefault(variable, "1")
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        parser = _Parser(
            "wzcam",
            description="Wyner-Ziv video for low-power cameras.",
            epilog="Start with 'wzcam demo'. Each command has its own --help.",
        )
        parser.add_argument("--version", action="version", version=f"wzcam {__version__}")
        _add_commands(parser, COMMANDS, words)
        args = parser.parse_args(words or ["--help"])
        status: int = args.run(args)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has gone, as after `| head`. Keep Python's last flush from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (WzcamError, OSError) as error:
        print(f"wzcam: {printable(str(error))}", file=sys.stderr)
        return 1


def _add_commands(parser: argparse.ArgumentParser, commands: Commands, words: list[str]) -> None:
    choices = parser.add_subparsers(required=True, metavar="COMMAND", title="commands")
    for name, command in commands.items():
        child = choices.add_parser(name, help=command.summary, description=command.summary)
        if words[:1] != [name]:
            continue
        if isinstance(command.target, str):
            child.formatter_class = _ShortUsage
            module = command.load()
            module.add_arguments(child)
            child.set_defaults(run=module.run)
        else:
            _add_commands(child, command.target, words[1:])
