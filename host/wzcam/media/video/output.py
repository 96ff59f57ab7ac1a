"""Where decoded video goes."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Protocol, Self

from wzcam.errors import WzcamError
from wzcam.media.video.format import VideoFormat
from wzcam.media.video.growing_file import BINARY, GrowingFile
from wzcam.media.video.paths import check_output_path, numbered
from wzcam.media.video.y4m import Y4mWriter
from wzcam.transport.protocol.types import Planes

STANDARD_OUTPUT = "-"
_IMAGES = (".png", ".jpg", ".jpeg")


class Writer(Protocol):
    held_frames: int  # the latest so many reach the file only with the next, or on closing

    def write(self, planes: Planes) -> None: ...
    def close(self) -> None: ...


def _opener(name: str) -> Callable[[GrowingFile, VideoFormat], Writer]:
    suffix = Path(name).suffix.lower()
    if suffix == ".y4m" or name == STANDARD_OUTPUT:
        return Y4mWriter
    from wzcam.media.video.av_writers import MUXERS, H264Writer, ImageWriter

    if suffix in MUXERS:
        return partial(H264Writer, suffix)
    if suffix in _IMAGES:
        return partial(ImageWriter, suffix)
    raise WzcamError(
        f"{name}: the output's name must end in .y4m, .mp4 or .ts, or for one frame in .png or .jpg"
    )


def create(names: Iterable[Path]) -> GrowingFile:
    """Make the first of endless `names` that is free, though another program may try the same."""
    for path in names:
        with suppress(FileExistsError):
            flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | BINARY
            return GrowingFile(os.open(path, flags, 0o666), path)
    raise AssertionError("the names ran out")


class VideoOutput:
    """A .y4m, .mp4 or .ts file, an image for one frame, or `-` for Y4M on standard output.

    The name is checked at once, also against `inputs`, but the file is opened only for the first
    frame: a run that fails to start leaves an existing file as it was. If the format changes, as
    when a camera restarts with other settings, the video goes on in a new file, `NAME-2.y4m`.
    A write that fails leaves the file with the whole frames before it.
    """

    def __init__(
        self, name: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]] = ()
    ) -> None:
        self.name = os.fspath(name)
        self.paths: list[Path] = []  # the files written so far
        self.lost_frames = 0  # that were given, and are in no file
        self.can_start_again = False  # in another file, after a failure; a pipe cannot
        self._file: GrowingFile | None = None
        self._writer: Writer | None = None
        self._format: VideoFormat | None = None
        self._given = self._kept = 0  # frames, for the present file
        if not self.is_standard_output:
            check_output_path(Path(name), inputs)
            self.can_start_again = Path(name).suffix.lower() not in _IMAGES
        elif sys.stdout.isatty():
            raise WzcamError("standard output is a terminal; pipe the video to a player")
        self._new_writer = _opener(self.name)

    @property
    def has_reached_its_file(self) -> bool:
        return bool(self._file and self._file.size)

    @property
    def is_standard_output(self) -> bool:
        return self.name == STANDARD_OUTPUT

    def write(self, planes: Planes, video: VideoFormat) -> None:
        if tuple(plane.shape for plane in planes) != video.shapes:
            raise WzcamError(f"{self.name}: a frame's planes do not match {video}")
        if video != self._format:
            self.close()
        self._given += 1
        with self._reporting():
            if self._file is None:
                self._open(video)
            assert self._file is not None and self._writer is not None
            self._writer.write(planes)
            if kept := self._given - self._writer.held_frames:  # a header alone would be litter
                self._file.commit()
                self._kept = kept

    def close(self) -> None:
        with self._reporting():
            self._finish()

    def _open(self, video: VideoFormat) -> None:
        if not self.is_standard_output:
            self._file = self._create()
            self.paths.append(self._file.path or Path(self.name))
            self.can_start_again &= self._file.seekable()
        elif self._format:
            raise WzcamError(f"the stream changed to {video}, which one Y4M cannot hold")
        else:
            self._file = GrowingFile(os.dup(sys.stdout.fileno()))
        self._writer, self._format = self._new_writer(self._file, video), video

    def _create(self) -> GrowingFile:
        path = Path(self.name)
        if self.paths:
            return create(numbered(path))
        flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | BINARY
        return GrowingFile(os.open(path, flags, 0o666), path)

    def _finish(self) -> None:
        file, writer, given, kept = self._file, self._writer, self._given, self._kept
        self._file, self._writer, self._given, self._kept = None, None, 0, 0
        if file is None:
            self.lost_frames += given
            return
        try:
            with closing(file):
                if writer:
                    writer.close()
                file.commit()
            if writer and not file.failed:
                kept = min(kept + writer.held_frames, given)
        finally:
            self.lost_frames += given - kept
            if file.path and not file.size:
                self.paths.pop()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with suppress(OSError):
                self._finish()
            where = "standard output" if self.is_standard_output else self.name
            raise WzcamError(f"cannot write {where}: {error.strerror or error}") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
