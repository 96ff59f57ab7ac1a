"""Ctrl-C and SIGTERM, arranged so that streams end and files close."""

import signal
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import Self, TypeVar

from wzcam.errors import WzcamError

INTERRUPTED = 130  # the shell's exit status for Ctrl-C
SIGNALS = (signal.SIGINT, signal.SIGTERM)

Item = TypeVar("Item")


class Stop:
    """While entered, a signal raises `KeyboardInterrupt`, but the first waits for a safe point."""

    def __init__(self) -> None:
        self.requested = False
        self._deferring = False
        self._source_error: WzcamError | None = None

    def __enter__(self) -> Self:
        self._previous = {number: signal.signal(number, self._on_signal) for number in SIGNALS}
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def _on_signal(self, *_: object) -> None:
        can_wait = self._deferring and not self.requested
        self.requested = True
        if not can_wait:
            raise KeyboardInterrupt

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Let the block finish before a signal takes effect."""
        self._deferring = True
        try:
            yield
        finally:
            self._deferring = False
        if self.requested:
            raise KeyboardInterrupt

    def drained(self, frames: Generator[Item, None, None]) -> Iterator[Item]:
        """Let each item be dealt with before a signal takes effect, and pass the signal on.

        `frames` may then give some more, which it had held back.
        """
        while True:
            try:
                item = frames.throw(KeyboardInterrupt) if self.requested else next(frames)
            except StopIteration:
                return
            self._deferring = True
            try:
                yield item
            finally:
                self._deferring = False

    def guard(self, frames: Iterable[Item]) -> Iterator[Item]:
        """End `frames` early on a signal or on damage, so that the host is told of the end."""
        try:
            for frame in frames:
                yield frame
                # The second frame is asked for only once a host is there to be told.
                self._deferring = True
                if self.requested:
                    return
        except WzcamError as error:
            self._source_error = error

    def check_source(self) -> None:
        """Raise the error that ended `guard`, if one did."""
        if self._source_error:
            raise self._source_error

    @property
    def exit_status(self) -> int:
        return INTERRUPTED if self.requested else 0
