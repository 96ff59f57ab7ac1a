"""MPEG-TS in memory, a frame at a time."""

from collections.abc import Iterator

import av

from wzcam.media.outputs.live_h264 import LiveH264
from wzcam.media.video.format import VideoFormat
from wzcam.transport.protocol.types import Planes

_OPTIONS = {"flush_packets": "1", "mpegts_flags": "pat_pmt_at_frames"}


class _Pipe:
    """A file that cannot seek, and keeps only what has not been taken."""

    def __init__(self) -> None:
        self.data = bytearray()

    def write(self, data: bytes) -> int:
        self.data += data
        return len(data)


class TransportStream:
    def __init__(self, video: VideoFormat) -> None:
        self.video = video
        self._pipe = _Pipe()
        self._container = av.open(self._pipe, "w", "mpegts", _OPTIONS)
        self._encoder = LiveH264(self._container, video)

    def encode(self, planes: Planes, now: float) -> Iterator[tuple[bytes, bool]]:
        """Yield bytes of the stream, and whether a player can start with them."""
        for packet in self._encoder.encode(planes, now):
            key = packet.is_keyframe
            self._container.mux(packet)
            data = bytes(self._pipe.data)
            self._pipe.data.clear()
            yield data, key
