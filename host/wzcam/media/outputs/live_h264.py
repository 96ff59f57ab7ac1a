"""H.264 with no delay, timed by when each picture came, since a camera may skip frames."""

import math
from collections.abc import Iterator
from fractions import Fraction

import av
from av.container import OutputContainer
from av.video.frame import PictureType

from wzcam.media.video.av_frames import frame_of
from wzcam.media.video.av_writers import add_h264_stream
from wzcam.media.video.format import VideoFormat
from wzcam.transport.protocol.types import Planes

_OPTIONS = {"crf": "20", "preset": "superfast", "tune": "zerolatency", "forced-idr": "1"}
_TS_OPTIONS = {"flush_packets": "1", "mpegts_flags": "pat_pmt_at_frames"}
_CLOCK_HZ = 90_000  # the clock of MPEG time stamps
_KEY_S = 1.0  # the longest that a new viewer waits


class LiveH264:
    def __init__(self, container: OutputContainer, video: VideoFormat) -> None:
        self._full_range = video.full_range
        self._stream = add_h264_stream(container, video, _OPTIONS)
        self._stream.codec_context.time_base = Fraction(1, _CLOCK_HZ)
        self._frame_ticks = max(round(_CLOCK_HZ / video.rate), 1)
        self._origin: float | None = None
        self._key_at = -math.inf
        self._count = -1

    def encode(self, planes: Planes, now: float) -> "list[av.Packet[av.VideoStream]]":
        if self._origin is None:
            self._origin = now
        # On the camera's grid, or players would take the jitter for a much higher frame rate.
        self._count = max(
            int((now - self._origin) * _CLOCK_HZ / self._frame_ticks), self._count + 1
        )
        frame = frame_of(planes, self._full_range)
        frame.pts, frame.time_base = self._count * self._frame_ticks, Fraction(1, _CLOCK_HZ)
        if now - self._key_at >= _KEY_S:
            frame.pict_type, self._key_at = PictureType.I, now
        return self._stream.encode(frame)


class _Pipe:
    """A file that cannot seek, and keeps only what has not been taken."""

    def __init__(self) -> None:
        self.data = bytearray()

    def write(self, data: bytes) -> int:
        self.data += data
        return len(data)


class TransportStream:
    """MPEG-TS in memory, a frame at a time."""

    def __init__(self, video: VideoFormat) -> None:
        self.video = video
        self._pipe = _Pipe()
        self._container = av.open(self._pipe, "w", "mpegts", _TS_OPTIONS)
        self._encoder = LiveH264(self._container, video)

    def encode(self, planes: Planes, now: float) -> Iterator[tuple[bytes, bool]]:
        """Yield bytes of the stream, and whether a player can start with them."""
        for packet in self._encoder.encode(planes, now):
            key = packet.is_keyframe
            self._container.mux(packet)
            data = bytes(self._pipe.data)
            self._pipe.data.clear()
            yield data, key
