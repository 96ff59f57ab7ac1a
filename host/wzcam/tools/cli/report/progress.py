"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import threading
from typing import Self

from tqdm import tqdm

from wzcam.errors import printable

REDRAW_S, LOG_S = 0.2, 10.0

# By default tqdm starts a thread and takes a lock that is shared between processes.
tqdm.monitor_interval = 0
tqdm.set_lock(threading.RLock())


class _LogLines(tqdm):  # type: ignore[type-arg]
    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        if msg is None:  # and not the blank that wipes a bar
            print(self, file=sys.stderr)


class Progress:
    def __init__(self, total: int | None = None, quiet: bool = False, unit: str = "frames") -> None:
        bar, wait_s = (tqdm, REDRAW_S) if sys.stderr.isatty() else (_LogLines, LOG_S)
        self._bar = bar(
            total=total,
            unit=f" {unit}",
            disable=quiet,
            leave=False,
            delay=wait_s,
            mininterval=wait_s,
            miniters=1,
        )

    def update(self, done: int, detail: str = "") -> None:
        self._bar.set_postfix_str(printable(detail), refresh=False)
        self._bar.update(done - self._bar.n)

    def step(self, detail: str = "") -> None:
        self.update(self._bar.n + 1, detail)

    def say(self, message: str) -> None:
        """Print a line that stays."""
        if sys.stderr.isatty():
            self._bar.clear()
        print(printable(message), file=sys.stderr)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._bar.close()
