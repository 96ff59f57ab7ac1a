"""The outputs that need PyAV: H.264 in MP4 or MPEG-TS, for any player, and a still image."""

import io

import av
import numpy as np
from av.container import OutputContainer
from av.video.reformatter import ColorRange, Colorspace, Interpolation
from PIL import Image

from wzcam.errors import WzcamError
from wzcam.media.video.av_frames import CAREFUL, frame_of
from wzcam.media.video.format import VideoFormat
from wzcam.media.video.growing_file import GrowingFile
from wzcam.transport.protocol.types import Planes

# Close to transparent, and quick enough not to hold up the decoder. It holds no frame back, for
# those would be lost if the process were killed.
X264_OPTIONS = {"crf": "14", "preset": "veryfast", "tune": "zerolatency"}
# Fragments keep the file playable if the process is killed; closing makes it an ordinary MP4.
MP4_OPTIONS = {"movflags": "hybrid_fragmented+frag_every_frame+delay_moov", "flush_packets": "1"}
MUXERS = {".mp4": ("mp4", MP4_OPTIONS), ".ts": ("mpegts", {"flush_packets": "1"})}
KEY_FRAME_SECONDS = 2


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
    def __init__(self, suffix: str, file: GrowingFile, video: VideoFormat) -> None:
        self._full_range = video.full_range
        self._count = 0
        self.held_frames = int(suffix == ".mp4")  # a fragment ends when the next begins
        muxer, options = MUXERS[suffix]
        self._container = av.open(file, "w", muxer, options)
        self._stream = add_h264_stream(self._container, video, X264_OPTIONS)
        codec = self._stream.codec_context
        codec.gop_size = max(1, round(KEY_FRAME_SECONDS * video.rate))
        codec.max_b_frames = 0

    def write(self, planes: Planes) -> None:
        frame = frame_of(planes, self._full_range)
        frame.pts = self._count
        self._count += 1
        self._container.mux(self._stream.encode(frame))

    def close(self) -> None:
        with self._container:
            self._container.mux(self._stream.encode(None))


_JPEG = {"quality": 95, "subsampling": 0}


class ImageWriter:
    held_frames = 0

    def __init__(self, suffix: str, file: GrowingFile, video: VideoFormat) -> None:
        self._suffix, self._file, self._video = suffix, file, video

    def write(self, planes: Planes) -> None:
        if self._file.size:
            path = self._file.path
            raise WzcamError(f"{path}: holds the first frame only; for video, name a .y4m")
        self._file.write(_image(self._suffix, planes, self._video))

    def close(self) -> None:
        pass


def _image(suffix: str, planes: Planes, video: VideoFormat) -> bytes:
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
    data, (kind, options) = io.BytesIO(), ("PNG", {}) if suffix == ".png" else ("JPEG", _JPEG)
    Image.fromarray(samples).save(data, kind, **options)
    return data.getvalue()
