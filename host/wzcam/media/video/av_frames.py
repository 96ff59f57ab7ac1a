"""Between PyAV's frames and planes."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple, cast

import av
import numpy as np
from av.sidedata.sidedata import SideDataContainer, Type
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange, Colorspace, Interpolation
from numpy.typing import NDArray

from wzcam.errors import WzcamError
from wzcam.media.video.convert import resize, to_eight_bits, with_chroma
from wzcam.media.video.format import DEFAULT_RATE, Source, VideoFormat
from wzcam.transport.protocol.types import Planes

AS_STORED = ("yuv420p", "yuvj420p", "gray")
CAREFUL = Interpolation.BICUBIC | Interpolation.ACCURATE_RND


class Orientation(NamedTuple):
    """The steps, in this order, that bring a stored picture upright: eight cases in all."""

    transposed: bool = False
    mirrored: bool = False
    flipped: bool = False

    def apply(self, plane: NDArray[Any]) -> NDArray[Any]:
        plane = plane.T if self.transposed else plane
        return np.ascontiguousarray(
            plane[:: -1 if self.flipped else 1, :: -1 if self.mirrored else 1]
        )


def source_of_frames(
    frames: Iterator[av.VideoFrame], name: str, rate: Fraction | None, count: int | None = None
) -> Source:
    """The first frame sets the size, colour and range. `rate` is None if none is stated."""
    if (first := next(frames, None)) is None:
        raise WzcamError(f"{name}: holds no frames; it is not a video, or is cut off")
    size, bits = upright_size(first), _grey_bits(first)
    video = VideoFormat(*size, has_colour(first), rate or DEFAULT_RATE, is_full_range(first))
    planes = (
        planes_of(frame, video) if bits == 8 else (_deep_grey(frame, video, bits),)
        for frame in chain([first], frames)
    )
    return Source(name, video, planes, count, states_rate=bool(rate), grey_bits=bits)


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
    return (
        (frame.height, frame.width)
        if _orientation(frame).transposed
        else (frame.width, frame.height)
    )


def stored_planes(frame: av.VideoFrame) -> Planes:
    """The samples of an 8-bit planar frame, as they are."""
    return tuple(_samples(plane).copy() for plane in frame.planes)


def planes_of(frame: av.VideoFrame, video: VideoFormat, upright: bool = True) -> Planes:
    """The frame upright, in `video`'s size, colour and range. Matching samples are not touched."""
    full_range = is_full_range(frame)
    top_down = frame.planes[0].line_size > 0
    if frame.format.name in AS_STORED and top_down and full_range == video.full_range:
        planes = stored_planes(frame)
    else:
        planes = _convert(frame, video.full_range)
    planes = with_chroma(planes) if video.colour else planes[:1]
    orientation = _orientation(frame) if upright else Orientation()
    return resize(tuple(map(orientation.apply, planes)), video)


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


def _grey_bits(frame: av.VideoFrame) -> int:
    bits = frame.format.components[0].bits
    return bits if not has_colour(frame) and 8 < bits <= 16 else 8


def _deep_grey(frame: av.VideoFrame, video: VideoFormat, bits: int) -> NDArray[Any]:
    orientation = _orientation(frame)
    width, height = (video.width, video.height)[:: -1 if orientation.transposed else 1]
    (plane,) = frame.reformat(width, height, f"gray{bits}le", interpolation=CAREFUL).planes
    return orientation.apply(_rows(plane).view("<u2")[:, :width]).copy()


def _orientation(frame: av.VideoFrame) -> Orientation:
    """Read the display matrix, into which FFmpeg also turns EXIF's orientation."""
    # `frame.rotation` drops mirroring, and `frame.side_data` ties the frame in a reference cycle.
    matrix = SideDataContainer(frame).get(Type.DISPLAYMATRIX)  # type: ignore[call-arg]
    if matrix is None:
        return Orientation()
    x_to_x, x_to_y, _, y_to_x, y_to_y = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
    if abs(x_to_y) > abs(x_to_x):
        return Orientation(True, y_to_x < 0, x_to_y < 0)
    return Orientation(False, x_to_x < 0, y_to_y < 0)


def _rows(plane: VideoPlane) -> NDArray[np.uint8]:
    # PyAV's stubs do not say that a plane is a buffer.
    data = np.frombuffer(cast(memoryview, plane), np.uint8, plane.height * plane.line_size)
    return data.reshape(plane.height, plane.line_size)


def _samples(plane: VideoPlane) -> NDArray[np.uint8]:
    return _rows(plane)[:, : plane.width]
