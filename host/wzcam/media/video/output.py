"""Where decoded video goes."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Protocol, Self

from wzcam.errors import WzcamError
from wzcam.media.video.format import VideoFormat
from wzcam.media.video.paths import check_output_path
from wzcam.media.video.y4m import Y4mWriter
from wzcam.transport.protocol.types import Planes

STANDARD_OUTPUT = "-"


class Writer(Protocol):
    def write(self, planes: Planes) -> None: ...
    def close(self) -> None: ...


def _opener(name: str) -> Callable[[Path, VideoFormat], Writer]:
    suffix = Path(name).suffix.lower()
    if suffix == ".y4m":
        return lambda path, video: Y4mWriter(path.open("wb"), video)
    from wzcam.media.video.av_writers import MUXERS, H264Writer, ImageWriter

    if suffix in MUXERS:
        return H264Writer
    if suffix in (".png", ".jpg", ".jpeg"):
        return ImageWriter
    raise WzcamError(
        f"{name}: the output's name must end in .y4m, .mp4 or .ts, or for one frame in .png or .jpg"
    )


class VideoOutput:
    """A .y4m, .mp4 or .ts file, an image for one frame, or `-` for Y4M on standard output.

    The name is checked at once, also against `inputs`, but the file is opened only for the first
    frame: a run that fails to start leaves an existing file as it was. If the format changes, as
    when a camera restarts with other settings, the video goes on in a new file, `NAME-2.y4m`.
    Without `overwrite`, it starts in such a file if the name is taken.
    """

    def __init__(
        self,
        name: str | os.PathLike[str],
        inputs: Iterable[str | os.PathLike[str]] = (),
        *,
        overwrite: bool = True,
    ) -> None:
        self._overwrite = overwrite
        self.name = os.fspath(name)
        self.paths: list[Path] = []  # the files written so far
        self._writer: Writer | None = None
        self._format: VideoFormat | None = None
        if self.is_standard_output:
            if sys.stdout.isatty():
                raise WzcamError("standard output is a terminal; pipe the video to a player")
            return
        check_output_path(Path(name), inputs)
        self._open_file = _opener(self.name)

    @property
    def is_standard_output(self) -> bool:
        return self.name == STANDARD_OUTPUT

    def write(self, planes: Planes, video: VideoFormat) -> None:
        if tuple(plane.shape for plane in planes) != video.shapes:
            raise WzcamError(f"{self.name}: a frame's planes do not match {video}")
        with self._reporting():
            if self._writer is None or video != self._format:
                self.close()
                self._writer = self._open(video)
                self._format = video
            self._writer.write(planes)

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            with self._reporting():
                writer.close()

    def _open(self, video: VideoFormat) -> Writer:
        if self.is_standard_output:
            if self._format:
                raise WzcamError(f"the stream changed to {video}, which one Y4M cannot hold")
            return Y4mWriter(open(sys.stdout.fileno(), "wb", closefd=False), video)
        path = Path(self.name)
        if self.paths or (not self._overwrite and os.path.lexists(path)):
            names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
            path = next(name for name in names if not os.path.lexists(name))
        self.paths.append(path)
        return self._open_file(path, video)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            where = "standard output" if self.is_standard_output else self.name
            raise WzcamError(f"cannot write {where}: {error.strerror or error}") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
