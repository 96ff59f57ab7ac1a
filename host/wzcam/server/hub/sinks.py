"""Where a camera's frames go. One that fails is reported and tried again; the others carry on."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.media.outputs.push import Push
from wzcam.media.video import VideoFormat
from wzcam.media.video.live_output import LiveOutput
from wzcam.recording.writer import SegmentWriter, Writer
from wzcam.server.hub.messages import Job, Note
from wzcam.transport.protocol.types import DecodedFrame

_VIDEO_RETRY_S = 1.0  # each try opens an encoder
_SOUND_S = 2.0  # without a failure, after which a fault counts as over
_KEY_FRAME_WAIT_S = 30.0
_NO_KEY_FRAME = "the recording waits for a key frame to start again from"


class _Fault:
    """Says once why a file cannot be written, and once that it can be again."""

    def __init__(self, what: str, say: Callable[[str], None]) -> None:
        self.cause = ""  # while the fault stands
        self.failed_at = -math.inf
        self._what, self._say = what, say
        self._lost_before = 0

    def begin(self, cause: str, now: float) -> None:
        if not self.cause:
            self._say(cause)
        self.cause, self.failed_at = cause, now

    def end(self, lost: int) -> None:
        """`lost` counts the frames of all faults so far."""
        if self.cause:
            count = lost - self._lost_before
            self._say(f"the {self._what} is being written again; it lacks {count} frames")
            self.cause, self._lost_before = "", lost


class Sinks:
    _checks_first = False

    def __init__(
        self, job: Job, say: Callable[[Note], None], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._job, self._clock = job, clock
        self._say, log = say, self._log
        self._recording, self._writing = _Fault("recording", log), _Fault("video", log)
        self._recorder: Writer | None = None
        self._video: LiveOutput | None = None
        self._skipped = 0  # frames that were not given to the video
        self._push = Push(job.push, lambda text: say(Note(text))) if job.push else None
        if job.archive:
            folder, segment_s = job.archive.folder / job.camera_id, job.archive.segment_s
            self._recorder = SegmentWriter(folder, segment_s, job.segment_bytes, say=log)
        elif job.record:
            self._recorder = Writer(job.record, say=log, check=self._checks_first)

    @property
    def paths(self) -> list[Path]:
        """The video's files."""
        return self._video.paths if self._video else []

    @property
    def fault(self) -> str:
        """Why frames are not being kept just now; empty if they are."""
        return "; ".join(each.cause for each in (self._recording, self._writing) if each.cause)

    @property
    def unrecorded_frames(self) -> int:
        return self._recorder.lost_frames if self._recorder else 0

    @property
    def unwritten_frames(self) -> int:
        """Those that the video lacks."""
        return self._skipped + (self._video.lost_frames if self._video else 0)

    @property
    def wants_restart(self) -> bool:
        """Some profiles send a frame that stands alone only when a stream starts."""
        waits = bool(self._recording.cause and self._recorder and self._recorder.awaits_key_frame)
        return waits and self._clock() - self._recording.failed_at >= _KEY_FRAME_WAIT_S

    def record(self, frame: DecodedFrame) -> None:
        if self._recorder is None:
            return
        fault = self._recording
        with self._noting(fault):
            self._recorder.write(frame)
            if not self._recorder.awaits_key_frame:
                if self._has_been_sound(fault):
                    fault.end(self.unrecorded_frames)
            elif not frame.repeated and fault.cause != _NO_KEY_FRAME:
                fault.begin(_NO_KEY_FRAME, self._clock())

    def write(self, frame: DecodedFrame) -> None:
        video = VideoFormat.of_stream(frame.info)
        if self._job.output:
            self._write_video(self._job.output, frame, video)
        if self._push and not frame.repeated:
            self._push.write(frame.planes, video)

    def rest(self) -> None:
        """Make the video playable while its camera is silent. Later frames go to the next file."""
        if self._video and self._video.can_start_again:  # which a pipe cannot
            with self._noting(self._writing):
                self._video.close()

    def close(self) -> None:
        if self._recorder:
            with self._noting(self._recording):
                self._recorder.close()
        if self._video:
            with self._noting(self._writing):
                self._video.close()
        if self._push:
            self._push.close()
        for fault, lost in (
            (self._recording, self.unrecorded_frames),
            (self._writing, self.unwritten_frames),
        ):
            if fault.cause and lost:
                self._log(f"{lost} frames were not kept: {fault.cause}")

    def _write_video(self, name: str, frame: DecodedFrame, video: VideoFormat) -> None:
        fault = self._writing
        resting = self._clock() - fault.failed_at < _VIDEO_RETRY_S
        if resting or (fault.cause and self._video and not self._video.can_start_again):
            self._skipped += 1
            return
        try:
            if self._video is None:
                self._video = LiveOutput(name, self._log, takes_name=self._job.output_is_new)
            self._video.write(frame.planes, video)
        except WzcamError as error:
            self._skipped += self._video is None
            self._fail(fault, error)
        else:
            # An MP4 holds its first frame back, so a write that went well may have tried nothing.
            if self._has_been_sound(fault) and self._video.has_reached_its_file:
                fault.end(self.unwritten_frames)

    def _log(self, text: str) -> None:
        self._say(Note(text, is_problem=False))

    def _has_been_sound(self, fault: _Fault) -> bool:
        return self._clock() - fault.failed_at >= _SOUND_S

    @contextmanager
    def _noting(self, fault: _Fault) -> Iterator[None]:
        try:
            yield
        except WzcamError as error:
            self._fail(fault, error)

    def _fail(self, fault: _Fault, error: WzcamError) -> None:
        fault.begin(str(error), self._clock())


class SoleSinks(Sinks):
    """For a process with one camera, which ends on a fault that it is not to wait out."""

    _checks_first = True

    def __init__(self, job: Job, say: Callable[[Note], None], *, retries: bool) -> None:
        super().__init__(job, say)
        self._retries, self._closing = retries, False

    def close(self) -> None:
        self._closing = True  # so that one file's fault does not leave the other open
        super().close()

    def _fail(self, fault: _Fault, error: WzcamError) -> None:
        for_good = fault is self._writing and self._video and not self._video.can_start_again
        if not self._closing and (for_good or not self._retries):
            raise error
        super()._fail(fault, error)
