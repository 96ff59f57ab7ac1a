"""The `wzcam` command. Only the module of the command that was asked for is ever imported."""

import argparse
import atexit
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import NoReturn, TypeAlias

from wzcam import __version__
from wzcam.errors import WzcamError, printable
from wzcam.tools.cli.interrupts import INTERRUPTED


@dataclass(frozen=True)
class Command:
    """`target` names a module with `add_arguments(parser)` and `run(args)`, or holds commands."""

    summary: str
    target: "str | Commands"


Commands: TypeAlias = Mapping[str, Command]

BENCHES: Commands = {
    "rd": Command(
        "rate and quality beside JPEG, x264 and others", "wzcam.tools.cli.commands.bench.rd"
    ),
    "papers": Command(
        "the classic profile beside its papers' claims", "wzcam.tools.cli.commands.bench.papers"
    ),
    "multiview": Command(
        "guesses from other cameras, beside their papers' findings",
        "wzcam.tools.cli.commands.bench.multiview",
    ),
    "encoder": Command(
        "the encoder's instructions, memory and energy", "wzcam.tools.cli.commands.bench.encoder"
    ),
    "host": Command(
        "a host's cameras a core, latency and memory", "wzcam.tools.cli.commands.bench.host"
    ),
}
COMMANDS: Commands = {
    "demo": Command(
        "run a camera and a host, and show the result", "wzcam.tools.cli.commands.demo"
    ),
    "camera": Command(
        "play a file or a webcam as a board would", "wzcam.tools.cli.commands.camera"
    ),
    "receive": Command(
        "decode cameras, and show, record or pass on their video",
        "wzcam.tools.cli.commands.receive",
    ),
    "simulate": Command(
        "run camera and host over a simulated link", "wzcam.tools.cli.commands.simulate"
    ),
    "encode": Command(
        "code a video into a file, as a board does to its card", "wzcam.tools.cli.commands.encode"
    ),
    "decode": Command(
        "turn a recording or an encoded file into video", "wzcam.tools.cli.commands.decode"
    ),
    "info": Command(
        "describe and check a recording or an encoded file", "wzcam.tools.cli.commands.info"
    ),
    "cut": Command(
        "drop layers from a layered file, without decoding it", "wzcam.tools.cli.commands.cut"
    ),
    "keygen": Command("make a key for cameras and their host", "wzcam.tools.cli.commands.keygen"),
    "bench": Command("measure the codec", BENCHES),
    "flash": Command("build the encoder and write it to a board", "wzcam.tools.cli.commands.flash"),
    "doctor": Command(
        "say which tools are missing, and how to get them", "wzcam.tools.cli.commands.doctor"
    ),
}
# The matrices are small, and idle BLAS threads would spin on the cores that decoding needs.
THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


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
            module = import_module(command.target)
            module.add_arguments(child)
            child.set_defaults(run=module.run)
        else:
            _add_commands(child, command.target, words[1:])
