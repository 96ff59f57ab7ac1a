"""Where a worker's frames go. One that fails is reported, and the others carry on."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.media.outputs.push import Push
from wzcam.media.video import VideoFormat, VideoOutput
from wzcam.recording.writer import SegmentWriter, Writer
from wzcam.server.hub.messages import Job, Note
from wzcam.transport.protocol.types import DecodedFrame

_RETRY_S = 30.0


class Sinks:
    def __init__(self, job: Job, say: Callable[[Note], None]) -> None:
        self._say = say
        self._restart_at = math.inf
        self._recorder: Writer | None = None
        self._video: VideoOutput | None = None
        self.paths: list[Path] = []
        self._push = Push(job.push, lambda text: say(Note(text))) if job.push else None
        with self._recording():
            if job.archive:
                folder = job.archive.folder / job.camera_id
                self._recorder = SegmentWriter(folder, job.archive.segment_s, job.segment_bytes)
            elif job.record:
                self._recorder = Writer(job.record)
        with self._writing():
            if job.output:
                self._video = VideoOutput(job.output, overwrite=job.output_is_new)
                self.paths = self._video.paths

    @property
    def wants_restart(self) -> bool:
        """A recording can only start with a key frame, which a new worker would ask for."""
        return time.monotonic() >= self._restart_at

    def record(self, frame: DecodedFrame) -> None:
        if self._recorder:
            with self._recording():
                self._recorder.write(frame)

    def write(self, frame: DecodedFrame) -> None:
        video = VideoFormat.of_stream(frame.info)
        if self._video:
            with self._writing():
                self._video.write(frame.planes, video)
        if self._push and not frame.repeated:
            self._push.write(frame.planes, video)

    def rest(self) -> None:
        """Make the video playable while its camera is silent. Later frames go to the next file."""
        if self._video and not self._video.is_standard_output:
            with self._writing():
                self._video.close()

    def close(self) -> None:
        if self._recorder:
            with self._recording():
                self._recorder.close()
        if self._video:
            with self._writing():
                self._video.close()
        if self._push:
            self._push.close()

    @contextmanager
    def _recording(self) -> Iterator[None]:
        try:
            yield
        except WzcamError as error:
            self._recorder, self._restart_at = None, time.monotonic() + _RETRY_S
            self._say(Note(str(error), lost_output=True))

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except WzcamError as error:
            self._video = None
            self._say(Note(str(error), lost_output=True))
