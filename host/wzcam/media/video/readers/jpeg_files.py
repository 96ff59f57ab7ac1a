"""JPEG files as frames in their own right, for an encoder that takes them as they are."""

import io
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from statistics import mode

import numpy as np
from numpy.typing import NDArray
from PIL import Image, JpegImagePlugin

from wzcam.errors import WzcamError
from wzcam.media.video.convert import to_full_range
from wzcam.media.video.format import DEFAULT_RATE, Source, VideoFormat
from wzcam.transport.protocol.types import Planes

SENSOR = {"quality": 70, "subsampling": "4:2:2"}  # an OV2640's sampling, at a middling quality
VOTERS = 3  # the first readable files, whose commonest size is the video's
MOST_UNREADABLE = 100  # before the first of those
MOST_LEADING_BYTES = 16  # as the encoder allows


def source_of_files(
    files: Iterator[bytes], name: str, rate: Fraction | None, count: int | None = None
) -> Source:
    """Every file is passed on, whatever it holds, for the encoder is the judge of that."""
    opening, kinds = [], []
    for file in files:
        opening.append(file)
        if image := _open(file):
            kinds.append((*image.size, image.mode != "L"))
        if len(kinds) == VOTERS or len(opening) > MOST_UNREADABLE:
            break
    if not kinds:
        raise WzcamError(f"{name}: holds no JPEG picture that can be read")
    video = VideoFormat(*mode(kinds), rate or DEFAULT_RATE, full_range=True)
    frames = map(_as_frame, chain(opening, files))
    return Source(name, video, frames, count, states_rate=bool(rate), holds_files=True)


def as_a_sensor_would(source: Source) -> None:
    """Make a source of pictures give JPEG files."""
    full_range = source.format.full_range
    source.frames = (
        _as_frame(compress(planes if full_range else to_full_range(planes)))
        for planes in source.frames
    )
    source.format, source.holds_files = replace(source.format, full_range=True), True


def compress(planes: Planes | NDArray[np.uint8], **options: object) -> bytes:
    """Make a JPEG of full-range Y, or Y, Cb and Cr at any size. `options` are Pillow's."""
    size = planes[0].shape[::-1]
    images = [
        Image.fromarray(np.ascontiguousarray(plane)).resize(size, Image.Resampling.NEAREST)
        for plane in planes
    ]
    image = Image.merge("YCbCr" if len(images) == 3 else "L", images)
    image.save(file := io.BytesIO(), "JPEG", **SENSOR | options)
    return file.getvalue()


def decode(file: bytes, video: VideoFormat) -> Planes | None:
    """Return the picture as it is stored, which EXIF does not turn; None if it is of no use."""
    from wzcam.media.video.av_frames import planes_of
    from wzcam.media.video.readers.jpeg_stream import decode_still

    frame = decode_still(_from_its_start(file))
    if frame is None or (frame.width, frame.height) != (video.width, video.height):
        return None
    return planes_of(frame, video, upright=False)


def _as_frame(file: bytes) -> Planes:
    return (np.frombuffer(file, np.uint8),)


def _from_its_start(file: bytes) -> bytes:
    return file[max(file.find(b"\xff\xd8", 0, MOST_LEADING_BYTES + 2), 0) :]


def _open(file: bytes) -> Image.Image | None:
    """Read the header alone. `Image.open` would warn of a size that we then refuse ourselves."""
    try:
        return JpegImagePlugin.JpegImageFile(io.BytesIO(_from_its_start(file)))
    except (OSError, SyntaxError, ValueError):
        return None
