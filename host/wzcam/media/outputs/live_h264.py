"""H.264 with no delay, timed by when each picture came, since a camera may skip frames."""

import math
from fractions import Fraction

import av
from av.container import OutputContainer
from av.video.frame import PictureType
from av.video.reformatter import ColorRange

from wzcam.media.video.av_frames import frame_of
from wzcam.media.video.format import VideoFormat
from wzcam.transport.protocol.types import Planes

_OPTIONS = {"crf": "20", "preset": "superfast", "tune": "zerolatency", "forced-idr": "1"}
_CLOCK_HZ = 90_000  # the clock of MPEG time stamps
_KEY_S = 1.0  # the longest that a new viewer waits


class LiveH264:
    def __init__(self, container: OutputContainer, video: VideoFormat) -> None:
        self._full_range = video.full_range
        self._stream = container.add_stream("libx264", video.rate, _OPTIONS)
        self._stream.width = video.width + video.width % 2
        self._stream.height = video.height + video.height % 2
        self._stream.pix_fmt = "yuv420p"
        codec = self._stream.codec_context
        codec.time_base = Fraction(1, _CLOCK_HZ)
        codec.color_range = ColorRange.JPEG if video.full_range else ColorRange.MPEG
        codec.thread_count = 1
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
