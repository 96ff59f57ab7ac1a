"""Limits the rate of a host's log, so that no camera, board or client can fill a disk with it."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_LONGEST_LINE = 2000  # characters
_SOURCE_BURST, _SOURCE_LINES_A_SECOND = 100, 1.0
_ALL_BURST, _ALL_LINES_A_SECOND = 500, 10.0
_MOST_SOURCES = 256


@dataclass
class _Bucket:
    burst: int
    lines_a_second: float
    used: float = 0.0
    at: float = 0.0
    left_out: int = 0

    def take(self, now: float) -> bool:
        self.used, self.at = max(self.used - (now - self.at) * self.lines_a_second, 0.0), now
        if self.used + 1 > self.burst:
            return False
        self.used += 1
        return True


class LogLimit:
    """A line's source is what precedes its first colon. One that floods silences no other."""

    def __init__(
        self, log: Callable[[str], None], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._log, self._clock = log, clock
        self._all = _Bucket(_ALL_BURST, _ALL_LINES_A_SECOND)
        self._sources: dict[str, _Bucket] = {}
        self._lock = threading.RLock()

    def __call__(self, line: str) -> None:
        name, colon, _ = line[:_LONGEST_LINE].partition(": ")
        name, now = name if colon else "", self._clock()
        with self._lock:
            source = self._sources.pop(name, None) or _Bucket(_SOURCE_BURST, _SOURCE_LINES_A_SECOND)
            self._sources[name] = source
            if len(self._sources) > _MOST_SOURCES:
                self._all.left_out += self._sources.pop(next(iter(self._sources))).left_out
            if not (source.take(now) and self._all.take(now)):
                source.left_out += 1
                return
            self._own_up(source)
            self._log(line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}...")

    def close(self) -> None:
        with self._lock:
            self._own_up(*self._sources.values())

    def _own_up(self, *sources: _Bucket) -> None:
        count = 0
        for bucket in (self._all, *sources):
            count, bucket.left_out = count + bucket.left_out, 0
        if count:
            self._log(f"{count} lines were left out of this log, since they came too fast")


class _LibraryLines(logging.Handler):
    def __init__(self, log: Callable[[str], None]) -> None:
        super().__init__(logging.WARNING)
        self._log = log

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        if type(error).__module__ == "aiohttp.http_exceptions":
            # The client's fault, and its text quotes the request, which may hold a token.
            self._log(f"{record.name}: refused a bad request ({type(error).__name__})")
        else:
            self._log(f"{record.name}: {self.format(record)}")


@contextmanager
def limited(log: Callable[[str], None]) -> Iterator[Callable[[str], None]]:
    """Yield `log` behind a limit, which meanwhile also takes what libraries log."""
    limit = LogLimit(log)
    handler = _LibraryLines(limit)
    logging.getLogger().addHandler(handler)
    try:
        yield limit
    finally:
        logging.getLogger().removeHandler(handler)
        limit.close()
