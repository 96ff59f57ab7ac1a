"""Every place that an encoder can run, by name. A new one joins by a line in BOARDS."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial

import wzcam_target
from wzcam.errors import WzcamError
from wzcam.tools.boards.interface import Board
from wzcam.tools.boards.micropython import remote
from wzcam.tools.boards.micropython.cpython import ViperEncoder
from wzcam.tools.boards.qemu import board as qemu
from wzcam_hil import reference
from wzcam_target import Settings

_OTHER_MACHINES = [name for name in qemu.MACHINES if name != "m4"]

Opener = Callable[[Settings], AbstractContextManager[Board]]


def _in_process(encoder: Callable[[Settings], Board]) -> Opener:
    return lambda settings: nullcontext(encoder(settings))


BOARDS: dict[str, Opener] = {
    "native": _in_process(wzcam_target.Encoder),
    "reference": _in_process(reference.Encoder),
    "qemu": qemu.QemuBoard,
    **{f"qemu-{name}": partial(qemu.QemuBoard, machine=name) for name in _OTHER_MACHINES},
    "micropython": partial(remote.on_unix, backend="viper"),
    "micropython-native": partial(remote.on_unix, backend="native"),
    "micropython-cpython": _in_process(ViperEncoder),
    "micropython-qemu": partial(remote.on_emulator, backend="viper"),
    "micropython-qemu-native": partial(remote.on_emulator, backend="native"),
}


def open_board(name: str, settings: Settings) -> AbstractContextManager[Board]:
    """Return a context manager that builds and starts the named board, and stops it afterwards."""
    if name not in BOARDS:
        raise WzcamError(f"no board is called '{name}'; there are {', '.join(BOARDS)}")
    return BOARDS[name](settings)
