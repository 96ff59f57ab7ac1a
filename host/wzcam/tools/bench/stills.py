"""JPEG, JPEG 2000 and JPEG XR, a frame at a time. JPEG XR needs the `jpeg-xr` extra.

Sizes leave out the headers, which are the same for every frame and which a camera need not send.
"""

from collections.abc import Iterable, Iterator
from importlib.util import find_spec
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


XR_SIGNATURE = b"WMPHOTO\0"  # what comes before it is only a container
XR_HEADER_BYTES = 31  # from the signature to the first macroblock, for one plane in one tile
XR_LEAST_COLUMNS = 17  # jxrlib's overlap filter needs more than one macroblock across


def has_jpeg_xr() -> bool:
    return find_spec("imagecodecs") is not None


def code_jpeg_xr(frames: Iterable[Planes], quality: int) -> Coded:
    """`quality` is from 1 to 99. The library takes no 4:2:0, so planes are coded apart."""
    for planes in frames:
        sizes, pictures = zip(*(_jpeg_xr_plane(plane, quality) for plane in planes), strict=True)
        yield sum(sizes), pictures


def _jpeg_xr_plane(plane: NDArray[np.uint8], quality: int) -> tuple[int, NDArray[np.uint8]]:
    from imagecodecs import jpegxr_decode, jpegxr_encode

    columns = plane.shape[1]
    wide = np.pad(plane, ((0, 0), (0, max(0, XR_LEAST_COLUMNS - columns))), mode="edge")
    data = jpegxr_encode(wide, level=quality / 100)
    return len(data) - data.index(XR_SIGNATURE) - XR_HEADER_BYTES, jpegxr_decode(data)[:, :columns]
