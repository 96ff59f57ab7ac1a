"""The pictures that a host's frames are judged against."""

from wzcam.media.video import Source
from wzcam.transport.protocol.types import Planes


class Originals:
    """Turns each of a source's packed frames back into planes, in their order."""

    def __init__(self, source: Source) -> None:
        self._video, self._holds_files = source.format, source.holds_files
        self._last = self._video.split(b"\x80" * self._video.frame_bytes)

    def of(self, buffer: bytes) -> Planes:
        """A JPEG file that cannot be decoded stands for the picture before it."""
        if not self._holds_files:
            return self._video.split(buffer)
        from wzcam.media.video.readers.jpeg_files import decode

        self._last = decode(buffer, self._video) or self._last
        return self._last
