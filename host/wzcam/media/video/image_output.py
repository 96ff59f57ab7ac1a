"""A still image as the output."""

from pathlib import Path

import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation
from PIL import Image

from wzcam.errors import WzcamError
from wzcam.media.video.av_frames import CAREFUL, frame_of
from wzcam.media.video.format import VideoFormat
from wzcam.transport.protocol.types import Planes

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
