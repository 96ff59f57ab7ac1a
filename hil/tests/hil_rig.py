"""One board, kept running from test to test."""

from contextlib import ExitStack
from dataclasses import replace

from wzcam.camera.features import BackEnd
from wzcam.tools.boards.catalogue import BOARDS, open_board
from wzcam.tools.boards.interface import SleepingBoard
from wzcam.tools.boards.qemu.board import SerialBoard
from wzcam_hil.harness.hosts import OrderlyHost, usual_welcome
from wzcam_hil.harness.lockstep import Lockstep
from wzcam_target import Settings

SMALL_BOARDS = ("real", "qemu-stm32f405")
VIPER_BOARDS = [name for name, entry in BOARDS.items() if entry.back_end == BackEnd.VIPER]


class Rig:
    def __init__(self, name: str, port: str | None = None) -> None:
        self.name, self._port = name, port
        self._stack = ExitStack()
        self._board: SleepingBoard | None = None

    @property
    def has_little_memory(self) -> bool:
        return self.name in SMALL_BOARDS

    def start(self, settings: Settings) -> Lockstep:
        """Return a fresh encoder on the board, with each of its packets held to the reference's."""
        return Lockstep(self.start_unchecked(settings), settings)

    def welcomed(self, settings: Settings, **orders: object) -> OrderlyHost:
        """Return a host that has started a stream on the board, with these fields of WELCOME."""
        host = OrderlyHost(self.start(settings))
        host.welcome(replace(usual_welcome(settings.qp), **orders))
        return host

    def start_unchecked(self, settings: Settings) -> SleepingBoard:
        if self._board is not None and hasattr(self._board, "reset"):
            try:
                self._board.reset(settings)
            except Exception:
                # An earlier test may have crashed it. If the fault is in the settings, it recurs.
                self.close()
            else:
                return self._board
        if self.name == "real":
            assert self._port is not None
            self._board = self._stack.enter_context(SerialBoard(settings, self._port))
        else:
            self._board = self._stack.enter_context(open_board(self.name, settings))
        return self._board

    def close(self) -> None:
        self._board = None
        self._stack.close()
