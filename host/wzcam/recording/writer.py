"""Appends frames to a recording, each with one write, so that a crash costs at most the last."""

import os
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from wzcam.codec.indices import pictures
from wzcam.codec.indices.pictures import Picture, PictureCoder
from wzcam.errors import WzcamError
from wzcam.media.video.growing_file import GrowingFile
from wzcam.media.video.paths import FILE_TIME, check_output_path
from wzcam.recording import records
from wzcam.recording.capture_time import CaptureClock
from wzcam.recording.files import open_to_append
from wzcam.recording.retention import prepare_folder
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import DecodedFrame, Run, Stored, StreamInfo

REFRESH_S = 5
REFRESH_FRAMES = 10  # the fewest pictures between refreshes, each of which costs a key frame


class Writer:
    """A file that does not exist is made only for a first frame.

    A write that fails raises, and leaves whole frames. The writer still follows the camera's
    pictures, so a later write can start again with a refresh. It does the same, and tells `say`,
    if its file is taken away.
    """

    def __init__(
        self,
        name: str | os.PathLike[str],
        clock: Callable[[], float] = time.time,
        *,
        say: Callable[[str], None] | None = None,
        check: bool = True,
        steady_clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """Without `check`, a file that cannot be recorded to fails only at a write."""
        self.lost_frames = 0  # whose pictures are not recorded
        self._path = Path(name)
        self._clock, self._steady_clock, self._say = clock, steady_clock, say
        self._capture_clock = CaptureClock()
        self._file: GrowingFile | None = None
        self._unwritten = bytearray()
        self._interrupted = False  # the file lacks the pictures that the next would build on
        self._opened = False  # an OPEN record was added since the last file was let go
        self._chain = self._frames = self._since_refresh = self._pictures_since_refresh = 0
        self._stream: records.Stream | None = None
        self._run: Run | None = None
        self._blocks = 0  # in a frame of the stream
        self._coder: PictureCoder | None = None
        self._has_picture = False  # the stream, since it started
        self._side: list[bytes] = []  # since the private regions' last key frame
        self._side_bytes = 0
        self._unwritten_side: Sequence[bytes] = ()
        if check:
            check_output_path(self._path)
            if self._path.exists():
                with self._reporting():
                    self._file = self._open()
        pictures.warm_up()

    @property
    def awaits_key_frame(self) -> bool:
        """Whether it has a file again, but no picture yet that can stand alone."""
        return self._interrupted and self._file is not None

    def write(self, frame: DecodedFrame) -> None:
        """Record a frame's verified indices. Another camera, or a restart, starts a new stream."""
        if self._file and self._file.is_displaced:
            if self._say:
                self._say(f"{self._path} was removed, moved or emptied; starting another file")
            with suppress(WzcamError):  # whatever became of it, the next file may do well
                self.close()
        if frame.run is not self._run:
            self._run, self._capture_clock = frame.run, CaptureClock()
            self._coder, self._interrupted, self._side, self._side_bytes = None, False, [], 0
            self._start_stream(frame.info)
        elif not self._opened:
            self._interrupted = True
            self._start_stream(frame.info)
        kept = False
        try:
            self._add_picture(frame)
            self._flush()
            self._frames += 1
            kept = not self._interrupted
        finally:
            self.lost_frames += not kept

    def close(self) -> None:
        if self._file and self._frames:
            self._add(records.CLOSE, b"")
            self._flush()
            with self._reporting():
                os.fsync(self._file.descriptor)
        self._release()

    def _add_picture(self, frame: DecodedFrame) -> None:
        picture = self._picture_of(frame)
        age_s = self._capture_clock.age_s(frame, self._steady_clock())
        wall_ms = max(round(1000 * (self._clock() - age_s)), 0)
        stamp = records.STAMP.pack(frame.number, frame.time_ms, wall_ms)
        self._since_refresh += 1
        self._pictures_since_refresh += picture is not None and not frame.still
        self._keep_side(frame.side_packets)
        kind = records.PARTIAL if frame.concealed else records.FRAME
        refresh_is_due = self._since_refresh >= REFRESH_S * frame.info.rate and (
            self._pictures_since_refresh >= REFRESH_FRAMES or self._is_full()
        )
        if self._interrupted:
            self._resume(frame, picture, stamp)
        elif picture is None:
            self._add_frame(records.CONCEALED, stamp)
        elif isinstance(picture, Stored):
            if picture.stands_alone and (refresh_is_due or not self._has_picture):
                self._add_standalone(records.KEY, stamp + picture.code())
            else:
                self._add_frame(kind, stamp + picture.code())
                if refresh_is_due and picture.refresh:
                    self._add_standalone(records.REFRESH, stamp + picture.refresh())
        elif frame.key or self._coder is None:
            self._add_standalone(records.KEY, stamp + self._code_afresh(frame.info, picture))
        else:
            self._add_frame(kind, stamp + self._coder.write(picture))
            if refresh_is_due:
                code = self._code_afresh(frame.info, self._coder.refresh())
                self._add_standalone(records.REFRESH, stamp + code)

    def _resume(self, frame: DecodedFrame, picture: Picture | Stored | None, stamp: bytes) -> None:
        """Start with all that is known of the picture, if there is a way to code that."""
        code = None
        if isinstance(picture, Stored):
            whole = picture.code if picture.stands_alone else picture.refresh
            code = whole() if whole else None
        elif picture is not None:
            if self._coder is not None and not frame.key:
                self._coder.write(picture)
                picture = self._coder.refresh()
            code = self._code_afresh(frame.info, picture)
        self._unwritten_side = () if code is None else self._side
        if code is None or frame.concealed:
            self._add_frame(records.CONCEALED, stamp)
        if code is not None:
            self._add_standalone(records.REFRESH, stamp + code)
            self._interrupted = False

    def _start_stream(self, info: StreamInfo) -> None:
        self._blocks = BlockLayout(info.width, info.height, info.colour).count
        self._add_opening()
        self._stream, self._has_picture = records.Stream(secrets.randbits(64), info), False
        self._add(records.STREAM, records.write_stream(self._stream))

    def _add_opening(self) -> None:
        if not self._opened:
            self._opened = True
            self._add(records.OPEN, records.MAGIC + bytes([records.VERSION]))

    def _picture_of(self, frame: DecodedFrame) -> Picture | Stored | None:
        verified = frame.verified
        if verified is None or isinstance(verified, Stored):
            return verified
        if isinstance(verified, tuple):
            return Picture.of_slices(verified, self._blocks)
        return Picture(verified.rows)

    def _code_afresh(self, info: StreamInfo, picture: Picture) -> bytes:
        self._coder = PictureCoder(info)
        return self._coder.write(picture)

    def _add_standalone(self, kind: int, body: bytes) -> None:
        assert self._stream is not None
        if self._has_picture:
            self._move_on()
            self._add(records.STREAM, records.write_stream(self._stream))
        self._has_picture, self._since_refresh, self._pictures_since_refresh = True, 0, 0
        self._add_frame(kind, body)

    def _keep_side(self, packets: Sequence[bytes]) -> None:
        """Without the key we cannot refresh a private region, so a new file repeats its past."""
        self._unwritten_side = packets
        for packet in packets:
            from wzcam.modes.privacy.packets import starts_key_frame

            if starts_key_frame(packet) or self._side_bytes > records.MOST_SIDE_BYTES:
                self._side, self._side_bytes = [], 0
            self._side.append(packet)
            self._side_bytes += len(packet)

    def _add_frame(self, kind: int, body: bytes) -> None:
        for side in records.write_side(self._unwritten_side):
            self._add(records.PRIVATE, side)
        self._unwritten_side = ()
        self._add(kind, body)

    def _ends_at(self, size_bytes: int) -> bool:
        return False

    def _is_full(self) -> bool:
        return self._file is not None and self._ends_at(self._file.size)

    def _move_on(self) -> None:
        if self._is_full():
            self.close()
            self._unwritten_side = self._side
            self._add_opening()

    def _add(self, kind: int, body: bytes) -> None:
        data, self._chain = records.pack(kind, body, self._chain)
        self._unwritten += data

    def _flush(self) -> None:
        with self._reporting():
            self._file = self._file or self._open()
            self._file.write(bytes(self._unwritten))
            self._unwritten.clear()
            self._file.commit()

    def _open(self) -> GrowingFile:
        if not os.path.lexists(self._path):
            prepare_folder(self._path.parent)
        return open_to_append(self._path)

    def _release(self) -> None:
        file, self._file, self._opened, self._frames = self._file, None, False, 0
        self._unwritten.clear()
        if file:
            with suppress(OSError):
                file.close()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except WzcamError:
            self._release()
            raise
        except OSError as error:
            kept = f"; the {self._frames} frames before that are in it" if self._frames else ""
            self._release()
            raise WzcamError(
                f"cannot record to {self._path}: {error.strerror or error}{kept}"
            ) from error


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
        say: Callable[[str], None] | None = None,
    ) -> None:
        self._folder = folder
        self._segment_s = segment_s
        self._segment_bytes = segment_bytes
        self._started = 0.0
        super().__init__(folder, clock, say=say, check=False)

    def _ends_at(self, size_bytes: int) -> bool:
        full = self._segment_bytes is not None and size_bytes >= self._segment_bytes
        # A clock that was set back must not make one endless segment.
        old = abs(self._clock() - self._started) >= self._segment_s
        return full or old

    def _open(self) -> GrowingFile:
        prepare_folder(self._folder)
        self._started = self._clock()
        second = int(self._started)
        while True:  # a name may be taken at any moment, by another hub
            at = datetime.fromtimestamp(second, UTC)
            self._path = self._folder / f"{self._folder.name}-{at:{FILE_TIME}}.wzr"
            with suppress(FileExistsError):
                return open_to_append(self._path, new=True)
            second += 1
