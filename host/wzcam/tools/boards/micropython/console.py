"""Talking to an interpreter over a pair of file descriptors."""

import os
import select

from wzcam.errors import WzcamError

_PATIENCE_S = 60.0
_SILENCE_S = 0.5


class Console:
    def __init__(self, reading: int, writing: int) -> None:
        self._reading, self._writing = reading, writing
        self._unread = b""

    def write(self, data: bytes) -> None:
        left = memoryview(data)
        try:
            while left:
                left = left[os.write(self._writing, left) :]
        except ConnectionError as error:
            raise WzcamError("MicroPython has stopped") from error

    def read(self, count: int) -> bytes:
        while len(self._unread) < count:
            self._fill()
        data, self._unread = self._unread[:count], self._unread[count:]
        return data

    def read_until(self, ending: bytes) -> bytes:
        """Return what comes before `ending`, and drop that too."""
        while ending not in self._unread:
            self._fill()
        data, _, self._unread = self._unread.partition(ending)
        return data

    def drain(self) -> bytes:
        """Return all that comes until the other end falls silent or closes."""
        data, self._unread = self._unread, b""
        while select.select([self._reading], [], [], _SILENCE_S)[0]:
            if not (more := os.read(self._reading, 65536)):
                break
            data += more
        return data

    def _fill(self) -> None:
        ready = select.select([self._reading], [], [], _PATIENCE_S)[0]
        data = os.read(self._reading, 65536) if ready else b""
        if not data:
            last_words = self._unread[-300:].decode(errors="replace")
            raise WzcamError(f"MicroPython has stopped answering, after: {last_words}")
        self._unread += data
