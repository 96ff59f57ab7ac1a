"""Progress on standard error: one line redrawn on a terminal, and a line now and then in a log."""

import shutil
import sys
import time
from typing import Self

from wzcam.errors import printable

REDRAW_S, LOG_S = 0.2, 10.0
BAR_CELLS = 20


class Progress:
    def __init__(self, total: int | None = None, quiet: bool = False, unit: str = "frames") -> None:
        self._total = total
        self._unit = unit
        self._quiet = quiet
        self._terminal = sys.stderr.isatty()
        self._interval_s = REDRAW_S if self._terminal else LOG_S
        self._started = self._shown = time.monotonic()
        self._drawn = 0

    def update(self, done: int, detail: str = "") -> None:
        now = time.monotonic()
        if self._quiet or now - self._shown < self._interval_s:
            return
        self._shown = now
        line = f"{done} {self._unit}"
        if self._total and 0 < done <= self._total:
            cells = BAR_CELLS * done // self._total
            left_s = round((now - self._started) * (self._total - done) / done)
            line = (
                f"[{'#' * cells:.<{BAR_CELLS}}] {done}/{self._total} {self._unit}, "
                f"{left_s // 60}:{left_s % 60:02} left"
            )
        if detail:
            line += f", {printable(detail)}"
        if self._terminal:
            line = line[: shutil.get_terminal_size().columns - 1]
            print(f"\r{line:<{self._drawn}}", end="", file=sys.stderr, flush=True)
            self._drawn = len(line)
        else:
            print(line, file=sys.stderr)

    def say(self, message: str) -> None:
        """Print a line that stays."""
        self._clear()
        print(printable(message), file=sys.stderr)

    def _clear(self) -> None:
        if self._drawn:
            print(f"\r{'':{self._drawn}}\r", end="", file=sys.stderr, flush=True)
            self._drawn = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._clear()
