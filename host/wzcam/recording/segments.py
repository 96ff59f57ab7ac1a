"""A recording that goes on in a new file from time to time."""

import os
import time
from collections.abc import Callable
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from wzcam.recording.retention import SEGMENT_TIME, prepare_folder
from wzcam.recording.writer import Writer


class SegmentWriter(Writer):
    """Writes FOLDER/NAME-TIME.wzr, where NAME is the folder's.

    A segment ends at the first key frame or refresh past either limit, so each can be read alone.
    """

    def __init__(
        self,
        folder: Path,
        segment_s: float,
        segment_bytes: int | None = None,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._folder = folder
        self._segment_s = segment_s
        self._segment_bytes = segment_bytes
        self._clock = clock
        super().__init__(self._start_segment(), clock)

    def _next_file(self, size_bytes: int) -> Path | None:
        full = self._segment_bytes is not None and size_bytes >= self._segment_bytes
        # A clock that was set back must not make one endless segment.
        old = abs(self._clock() - self._started) >= self._segment_s
        return self._start_segment() if full or old else None

    def _start_segment(self) -> Path:
        prepare_folder(self._folder)
        self._started = self._clock()
        seconds = (datetime.fromtimestamp(second, UTC) for second in count(int(self._started)))
        paths = (self._folder / f"{self._folder.name}-{at:{SEGMENT_TIME}}.wzr" for at in seconds)
        return next(path for path in paths if not os.path.lexists(path))
