"""H.264 in MP4 or MPEG-TS, for any player."""

from pathlib import Path

import av
from av.video.reformatter import ColorRange

from wzcam.media.video.av_frames import frame_of
from wzcam.media.video.format import VideoFormat
from wzcam.transport.protocol.types import Planes

# Close to transparent, and quick enough not to hold up the decoder.
X264_OPTIONS = {"crf": "14", "preset": "veryfast"}
# Fragments keep the file playable if the process is killed; closing makes it an ordinary MP4.
MP4_OPTIONS = {"movflags": "hybrid_fragmented+frag_keyframe+delay_moov", "flush_packets": "1"}
MUXERS = {".mp4": ("mp4", MP4_OPTIONS), ".ts": ("mpegts", {"flush_packets": "1"})}
FRAGMENT_SECONDS = 2


class H264Writer:
    def __init__(self, path: Path, video: VideoFormat) -> None:
        self._full_range = video.full_range
        self._count = 0
        self._failed = False
        muxer, options = MUXERS[path.suffix.lower()]
        self._container = av.open(str(path.absolute()), "w", muxer, options)
        self._stream = self._container.add_stream("libx264", video.rate, X264_OPTIONS)
        self._stream.width = video.width + video.width % 2
        self._stream.height = video.height + video.height % 2
        self._stream.pix_fmt = "yuv420p"
        codec = self._stream.codec_context
        codec.color_range = ColorRange.JPEG if video.full_range else ColorRange.MPEG
        codec.gop_size = max(1, round(FRAGMENT_SECONDS * video.rate))
        codec.max_b_frames = 0
        codec.thread_count = 1

    def write(self, planes: Planes) -> None:
        frame = frame_of(planes, self._full_range)
        frame.pts = self._count
        self._count += 1
        try:
            self._container.mux(self._stream.encode(frame))
        except OSError:
            self._failed = True
            raise

    def close(self) -> None:
        with self._container:
            # The muxer crashes if it is given more after a failed write.
            if not self._failed:
                self._container.mux(self._stream.encode(None))
