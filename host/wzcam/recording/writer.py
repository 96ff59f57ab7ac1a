"""Appends frames to a recording, each with one write, so that a crash costs at most the last."""

import os
import secrets
import stat
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from wzcam.codec.indices import pictures
from wzcam.codec.indices.pictures import Picture, PictureCoder
from wzcam.errors import WzcamError
from wzcam.media.video.paths import check_output_path
from wzcam.recording import records
from wzcam.recording.retention import SEGMENT_TIME, prepare_folder
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import DecodedFrame, Run, Stored, StreamInfo

REFRESH_S = 5
REFRESH_FRAMES = 10  # the fewest pictures between refreshes, each of which costs a key frame


class Writer:
    """The file is checked at once, but one that does not exist is made only for a first frame."""

    def __init__(self, name: str | os.PathLike[str], clock: Callable[[], float] = time.time):
        self._path = Path(name)
        self._clock = clock
        self._descriptor: int | None = None
        self._unwritten = bytearray()
        self._signed = 0  # bytes of a signature that was cut short, which we complete
        self._chain = self._frames = self._since_refresh = self._pictures_since_refresh = 0
        self._stream: records.Stream | None = None
        self._run: Run | None = None
        self._blocks = 0  # in a frame of the stream
        self._coder: PictureCoder | None = None
        self._has_picture = False  # the stream, since it started
        self._side: list[bytes] = []  # since the private regions' last key frame
        self._side_bytes = 0
        self._unwritten_side: Sequence[bytes] = ()
        check_output_path(self._path)
        if self._path.exists():
            with self._reporting():
                self._open()
        pictures.warm_up()

    def write(self, frame: DecodedFrame) -> None:
        """Record a frame's verified indices. Another camera, or a restart, starts a new stream."""
        if frame.run is not self._run:
            self._start_stream(frame.run, frame.info)
        picture = self._picture_of(frame)
        wall_ms = max(int(1000 * self._clock()), 0)
        stamp = records.STAMP.pack(frame.number, frame.time_ms, wall_ms)
        self._since_refresh += 1
        self._pictures_since_refresh += picture is not None and not frame.still
        self._keep_side(frame.side_packets)
        kind = records.PARTIAL if frame.concealed else records.FRAME
        refresh_is_due = self._since_refresh >= REFRESH_S * frame.info.rate and (
            self._pictures_since_refresh >= REFRESH_FRAMES or self._is_full()
        )
        if picture is None:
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
        self._flush()
        self._frames += 1

    def close(self) -> None:
        if self._descriptor is not None and self._frames:
            self._add(records.CLOSE, b"")
            self._flush()
            with self._reporting():
                os.fsync(self._descriptor)
        self._release()

    def _start_stream(self, run: Run, info: StreamInfo) -> None:
        self._run, self._blocks = run, BlockLayout(info.width, info.height, info.colour).count
        if self._stream is None:
            self._add(records.OPEN, records.MAGIC + bytes([records.VERSION]))
        self._stream, self._coder = records.Stream(secrets.randbits(64), info), None
        self._has_picture, self._side, self._side_bytes = False, [], 0
        self._add(records.STREAM, records.write_stream(self._stream))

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

    def _next_file(self) -> Path:
        raise NotImplementedError

    def _is_full(self) -> bool:
        return self._descriptor is not None and self._ends_at(os.fstat(self._descriptor).st_size)

    def _move_on(self) -> None:
        if self._is_full():
            path = self._next_file()
            self.close()
            self._path, self._frames, self._unwritten_side = path, 0, self._side
            self._add(records.OPEN, records.MAGIC + bytes([records.VERSION]))

    def _add(self, kind: int, body: bytes) -> None:
        data, self._chain = records.pack(kind, body, self._chain)
        self._unwritten += data

    def _flush(self) -> None:
        with self._reporting():
            descriptor = self._open() if self._descriptor is None else self._descriptor
            del self._unwritten[: self._signed]
            self._signed = 0
            while self._unwritten:
                del self._unwritten[: os.write(descriptor, self._unwritten)]

    def _open(self) -> int:
        flags = os.O_RDWR | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
        self._descriptor = descriptor = os.open(self._path, flags, 0o666)
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            raise OSError("it is not a regular file")
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise OSError("another program is recording to it") from None
        head = os.read(descriptor, len(records.SIGNATURE))
        if not records.SIGNATURE.startswith(head):
            raise OSError("it exists, and is not a recording in this version's format")
        self._signed = len(head) % len(records.SIGNATURE)
        return descriptor

    def _release(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            with suppress(OSError):
                os.close(descriptor)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._release()
            kept = f"; the {self._frames} frames before that are in it" if self._frames else ""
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
    ) -> None:
        self._folder = folder
        self._segment_s = segment_s
        self._segment_bytes = segment_bytes
        self._clock = clock
        super().__init__(self._next_file(), clock)

    def _ends_at(self, size_bytes: int) -> bool:
        full = self._segment_bytes is not None and size_bytes >= self._segment_bytes
        # A clock that was set back must not make one endless segment.
        old = abs(self._clock() - self._started) >= self._segment_s
        return full or old

    def _next_file(self) -> Path:
        prepare_folder(self._folder)
        self._started = self._clock()
        seconds = (datetime.fromtimestamp(second, UTC) for second in count(int(self._started)))
        paths = (self._folder / f"{self._folder.name}-{at:{SEGMENT_TIME}}.wzr" for at in seconds)
        return next(path for path in paths if not os.path.lexists(path))
