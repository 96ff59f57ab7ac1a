"""A sensor for the mock drivers. Its first three frames are dark."""

import os
import time

SHORT, STALLED = (8,), (9, 10)
STALL_MS = 150


class Film:
    def __init__(self, pixel_format: str, size: tuple[int, int]) -> None:
        self._file = open(f"{os.getenv('MOCK_FILM')}/{pixel_format}", "rb")  # noqa: SIM115
        self._buffer = bytearray(size[0] * size[1] * (1 if pixel_format in ("gray", "jpeg") else 2))
        self._count = -1
        if hasattr(time, "skip"):  # the mock clock: the scene moves on while the board sleeps
            self._file.seek(time.skips % 8 * len(self._buffer))

    def expose(self) -> "bytearray | None":
        """Return the one buffer, filled anew; or part of it; or None after a time-out."""
        self._count += 1
        while self._file.readinto(self._buffer) < len(self._buffer):
            self._file.seek(0)
        if self._count < 3:
            self._buffer[:] = bytes(len(self._buffer))
        if self._count in STALLED:
            time.sleep(STALL_MS / 1000)
            return None
        return self._buffer[:1000] if self._count in SHORT else self._buffer
