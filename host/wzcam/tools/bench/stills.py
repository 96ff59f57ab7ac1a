"""JPEG and JPEG 2000, a frame at a time.

Sizes leave out the headers, which are the same for every frame and which a camera need not send.
"""

from collections.abc import Iterable, Iterator
from itertools import tee
from typing import TypeAlias

import av
import numpy as np
from numpy.typing import NDArray

from wzcam.media.stills import jpeg, jpeg2000
from wzcam.media.video.av_frames import stored_planes
from wzcam.transport.protocol.types import Planes

Coded: TypeAlias = Iterator[tuple[int, Planes]]
"""For each frame, its size in bytes and its decoded picture."""

J2K_HEADER_BYTES = 130  # about what OpenJPEG's rate control sets aside before the data
J2K_CHROMA_SHARE = 0.1  # each chroma plane's bytes, as a share of luma's


def decode_jpeg(files: Iterable[bytes]) -> Iterator[Planes]:
    # FFmpeg's decoder gives back the 4:2:0 planes themselves; Pillow's would resample them.
    decoder = av.CodecContext.create("mjpeg", "r")
    for data in files:
        (picture,) = decoder.decode(av.Packet(data))
        yield stored_planes(picture)


def code_jpeg(frames: Iterable[Planes], quality: int) -> Coded:
    files, copies = tee(jpeg.jpeg_file(planes, quality) for planes in frames)
    for data, picture in zip(files, decode_jpeg(copies), strict=True):
        yield len(data) - data.index(jpeg.START_OF_SCAN), picture


def code_jpeg2000(frames: Iterable[Planes], millibits_per_pixel: int) -> Coded:
    """OpenJPEG with the 9/7 wavelet. Pillow cannot write 4:2:0, so planes are coded apart."""
    for planes in frames:
        luma_bytes = planes[0].size * millibits_per_pixel / 8000
        budgets = luma_bytes, J2K_CHROMA_SHARE * luma_bytes, J2K_CHROMA_SHARE * luma_bytes
        sizes, pictures = zip(*map(_jpeg2000_plane, planes, budgets), strict=True)
        yield sum(sizes), pictures


def _jpeg2000_plane(plane: NDArray[np.uint8], budget_bytes: float) -> tuple[int, NDArray[np.uint8]]:
    ratio = max(1.0, plane.size / (budget_bytes + J2K_HEADER_BYTES))
    data = jpeg2000.codestream(plane, quality_layers=[ratio])
    return len(data) - data.index(jpeg2000.START_OF_DATA), jpeg2000.decode_codestream(data)
