"""Where workers run: by default, in processes here. The hub calls a pool from threads."""

import multiprocessing
import signal
import socket
import sys
import threading
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from typing import Protocol

from wzcam.errors import WzcamError

_EXIT_S = 1.0
# multiprocessing polls all of its children whenever it starts one, and is not safe from threads.
_children = threading.Lock()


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


if sys.platform == "win32":
    _context = multiprocessing.get_context("spawn")
else:
    _context = multiprocessing.get_context("forkserver")


def _work(connection: socket.socket) -> None:
    # Ctrl-C and a service's SIGTERM reach the whole group. The hub ends its workers in good order.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    from wzcam.server.hub.worker import serve

    serve(connection)


@dataclass(frozen=True)
class _Process:
    connection: socket.socket
    pid: int
    process: BaseProcess
    place: str = ""

    def release(self) -> None:
        self.connection.close()
        with _children:
            if self.process.is_alive():
                self.process.kill()
            self.process.join(_EXIT_S)


class LocalPool:
    """Forks workers from a process that has the decoder loaded, whose memory they then share."""

    def prepare(self) -> None:
        _context.set_forkserver_preload(["wzcam.server.hub.preload"])
        self.start().release()  # returns once that process is ready

    def start(self) -> _Process:
        try:
            ours, theirs = socket.socketpair()
            with theirs, _children:
                process = _context.Process(target=_work, args=(theirs,), name="wzcam-worker")
                process.start()
        except (OSError, EOFError) as error:
            raise WzcamError(f"cannot start a worker: {error}") from error
        assert process.pid is not None
        return _Process(ours, process.pid, process)

    def give_up(self) -> None:
        pass

    def close(self) -> None:
        pass
