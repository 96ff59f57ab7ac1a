"""Video of a live camera, which cannot be made again and so is never overwritten."""

import os
import stat
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path

from wzcam.errors import WzcamError
from wzcam.media.video.format import VideoFormat
from wzcam.media.video.growing_file import GrowingFile
from wzcam.media.video.output import VideoOutput, create
from wzcam.media.video.paths import FILE_TIME, numbered
from wzcam.transport.protocol.types import Planes


class LiveOutput(VideoOutput):
    """The name goes to the new video, and an older file moves to `NAME-TIME`.

    Without `takes_name`, the older file stays, and the new video goes to `NAME-2`.
    If the file is removed or a write fails, the next frame starts another.
    """

    def __init__(
        self, name: str | os.PathLike[str], say: Callable[[str], None], *, takes_name: bool = True
    ) -> None:
        with suppress(OSError):  # the check that follows names the cause
            Path(name).parent.mkdir(parents=True, exist_ok=True)
        super().__init__(name)
        self._say, self._takes_name = say, takes_name

    def write(self, planes: Planes, video: VideoFormat) -> None:
        if self._file and self._file.is_displaced:
            self._say(f"{self._file.path} was removed, moved or emptied; starting another file")
            with suppress(WzcamError):  # whatever became of it, the next file may do well
                self.close()
        super().write(planes, video)

    def _create(self) -> GrowingFile:
        path = Path(self.name)
        path.parent.mkdir(parents=True, exist_ok=True)
        takes_name = self._takes_name and not self.paths
        if takes_name and os.path.lexists(path):
            return self._take_over(path)
        return create(chain([path], numbered(path)))

    def _take_over(self, path: Path) -> GrowingFile:
        real = Path(os.path.realpath(path))  # a link stays, and leads to the new video
        if not real.is_file() or not (old := real.stat()).st_size:
            return super()._create()  # a pipe, a device, or a file that was made ready for us
        written = datetime.fromtimestamp(old.st_mtime, UTC)
        dated = real.with_stem(f"{real.stem}-{written:{FILE_TIME}}")
        kept = next(name for name in chain([dated], numbered(dated)) if not os.path.lexists(name))
        try:
            real.rename(kept)
        except OSError as error:
            # As when it is mounted alone into a container. Its user still relies on the name.
            self._say(f"{path} is overwritten, for it cannot be renamed: {error.strerror}")
            return super()._create()
        self._say(f"the earlier {path} is kept as {kept}")
        file = create(chain([real], numbered(path)))
        if file.path == real:
            file.path = path
            with suppress(OSError):  # some file systems have no permissions
                real.chmod(stat.S_IMODE(old.st_mode))
        return file
