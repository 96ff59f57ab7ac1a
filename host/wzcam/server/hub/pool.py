"""Where workers run. Every method may block, so the hub calls them from threads."""

import socket
from typing import Protocol


class RunningWorker(Protocol):
    @property
    def connection(self) -> socket.socket: ...

    @property
    def pid(self) -> int: ...

    @property
    def place(self) -> str:
        """The machine, for people to read; empty for this one."""

    def release(self) -> None:
        """Kill it if it is still there, and free what it held."""


class Pool(Protocol):
    def prepare(self) -> None:
        """Get ready to start workers without delay."""

    def start(self) -> RunningWorker:
        """Raises `WzcamError` if there is no room."""

    def give_up(self) -> None:
        """Make any `start` that is still waiting for room fail."""

    def close(self) -> None: ...
