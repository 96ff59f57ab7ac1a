"""Between PyAV's frames and planes."""

from typing import cast

import av
import numpy as np
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange, Colorspace, Interpolation
from numpy.typing import NDArray

from wzcam.media.video.convert import resize, to_eight_bits, with_chroma
from wzcam.media.video.format import VideoFormat
from wzcam.transport.protocol.types import Planes

AS_STORED = ("yuv420p", "yuvj420p", "gray")
CAREFUL = Interpolation.BICUBIC | Interpolation.ACCURATE_RND


def has_colour(frame: av.VideoFrame) -> bool:
    return not frame.format.name.startswith(("gray", "ya", "mono"))


def is_full_range(frame: av.VideoFrame) -> bool:
    """The range that `planes_of` keeps. RGB has none of its own and becomes limited range."""
    if _is_rgb(frame):
        return False
    if frame.color_range == ColorRange.UNSPECIFIED:
        return frame.format.name.startswith("yuvj") or not has_colour(frame)
    return frame.color_range == ColorRange.JPEG


def upright_size(frame: av.VideoFrame) -> tuple[int, int]:
    return (frame.height, frame.width) if _quarter_turns(frame) % 2 else (frame.width, frame.height)


def stored_planes(frame: av.VideoFrame) -> Planes:
    """The samples of an 8-bit planar frame, as they are."""
    return tuple(_samples(plane).copy() for plane in frame.planes)


def planes_of(frame: av.VideoFrame, video: VideoFormat) -> Planes:
    """The frame upright, in `video`'s size, colour and range. Matching samples are not touched."""
    turns = _quarter_turns(frame)
    full_range = is_full_range(frame)
    top_down = frame.planes[0].line_size > 0
    if frame.format.name in AS_STORED and top_down and full_range == video.full_range:
        planes = stored_planes(frame)
    else:
        planes = _convert(frame, video.full_range)
    planes = with_chroma(planes) if video.colour else planes[:1]
    return resize(tuple(np.ascontiguousarray(np.rot90(plane, turns)) for plane in planes), video)


def frame_of(planes: Planes, full_range: bool) -> av.VideoFrame:
    """A 4:2:0 frame, with an odd size made even by repeating the edge, as H.264 needs."""
    luma, *chroma = with_chroma(planes)
    luma = np.pad(luma, ((0, luma.shape[0] % 2), (0, luma.shape[1] % 2)), mode="edge")
    frame = av.VideoFrame(luma.shape[1], luma.shape[0], "yuv420p")
    frame.color_range = ColorRange.JPEG if full_range else ColorRange.MPEG
    for target, plane in zip(frame.planes, (luma, *chroma), strict=True):
        _samples(target)[:] = plane
    return frame


def _convert(frame: av.VideoFrame, full_range: bool) -> Planes:
    source_is_full = _is_rgb(frame) or is_full_range(frame)
    # Going through 16 bits lets us round; the scaler would dither its way down to 8.
    wide = frame.reformat(
        format="yuv420p16le",
        dst_colorspace=Colorspace.ITU601 if _is_rgb(frame) else None,
        interpolation=CAREFUL,
        src_color_range=ColorRange.JPEG if source_is_full else ColorRange.MPEG,
        dst_color_range=ColorRange.JPEG if full_range else ColorRange.MPEG,
    )
    return tuple(
        to_eight_bits(_rows(plane).view("<u2")[:, : plane.width], 16, full_range=False)
        for plane in wide.planes
    )


def _is_rgb(frame: av.VideoFrame) -> bool:
    return frame.format.is_rgb or frame.format.has_palette


def _quarter_turns(frame: av.VideoFrame) -> int:
    """Anticlockwise, as the file's display matrix asks."""
    return round(frame.rotation / 90) % 4


def _rows(plane: VideoPlane) -> NDArray[np.uint8]:
    # PyAV's stubs do not say that a plane is a buffer.
    data = np.frombuffer(cast(memoryview, plane), np.uint8, plane.height * plane.line_size)
    return data.reshape(plane.height, plane.line_size)


def _samples(plane: VideoPlane) -> NDArray[np.uint8]:
    return _rows(plane)[:, : plane.width]
