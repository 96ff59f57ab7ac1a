"""The outputs that need PyAV: H.264 in MP4 or MPEG-TS, for any player, and a still image."""

from pathlib import Path

import av
import numpy as np
from av.container import OutputContainer
from av.video.reformatter import ColorRange, Colorspace, Interpolation
from PIL import Image

from wzcam.errors import WzcamError
from wzcam.media.video.av_frames import CAREFUL, frame_of
from wzcam.media.video.format import VideoFormat
from wzcam.transport.protocol.types import Planes

# Close to transparent, and quick enough not to hold up the decoder.
X264_OPTIONS = {"crf": "14", "preset": "veryfast"}
# Fragments keep the file playable if the process is killed; closing makes it an ordinary MP4.
MP4_OPTIONS = {"movflags": "hybrid_fragmented+frag_keyframe+delay_moov", "flush_packets": "1"}
MUXERS = {".mp4": ("mp4", MP4_OPTIONS), ".ts": ("mpegts", {"flush_packets": "1"})}
FRAGMENT_SECONDS = 2


def add_h264_stream(
    container: OutputContainer, video: VideoFormat, options: dict[str, str]
) -> av.VideoStream:
    stream = container.add_stream("libx264", video.rate, options)
    stream.width = video.width + video.width % 2
    stream.height = video.height + video.height % 2
    stream.pix_fmt = "yuv420p"
    stream.codec_context.color_range = ColorRange.JPEG if video.full_range else ColorRange.MPEG
    stream.codec_context.thread_count = 1
    return stream


class H264Writer:
    def __init__(self, path: Path, video: VideoFormat) -> None:
        self._full_range = video.full_range
        self._count = 0
        self._failed = False
        muxer, options = MUXERS[path.suffix.lower()]
        self._container = av.open(str(path.absolute()), "w", muxer, options)
        self._stream = add_h264_stream(self._container, video, X264_OPTIONS)
        codec = self._stream.codec_context
        codec.gop_size = max(1, round(FRAGMENT_SECONDS * video.rate))
        codec.max_b_frames = 0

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


_JPEG = {"quality": 95, "subsampling": 0}


class ImageWriter:
    def __init__(self, path: Path, video: VideoFormat) -> None:
        self._path, self._video, self._written = path, video, False

    def write(self, planes: Planes) -> None:
        if self._written:
            raise WzcamError(f"{self._path}: holds the first frame only; for video, name a .y4m")
        _save(self._path, planes, self._video)
        self._written = True

    def close(self) -> None:
        pass


def _save(path: Path, planes: Planes, video: VideoFormat) -> None:
    if video.colour:
        rgb = frame_of(planes, video.full_range).reformat(
            format="rgb24",
            src_colorspace=Colorspace.ITU601,
            src_color_range=ColorRange.JPEG if video.full_range else ColorRange.MPEG,
            dst_color_range=ColorRange.JPEG,
            interpolation=CAREFUL | Interpolation.FULL_CHR_H_INT,
        )
        samples = rgb.to_ndarray()[: video.height, : video.width]
    elif video.full_range:
        samples = planes[0]
    else:
        samples = np.clip(np.rint((planes[0] - 16.0) * 255 / 219), 0, 255).astype(np.uint8)
    Image.fromarray(samples).save(path, None, **({} if path.suffix.lower() == ".png" else _JPEG))
