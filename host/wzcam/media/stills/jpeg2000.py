"""JPEG 2000 from OpenJPEG, with the 9/7 wavelet.

Pillow cannot write 4:2:0, so planes are coded apart. The header is each plane's main header. The
data is each plane's packets, with a marker between planes that cannot occur in packets.
"""

import io
import math
import struct
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from wzcam.media.metrics import LEAST_ERROR, PEAK
from wzcam.media.stills import BadStill, Shapes, Still
from wzcam.transport.protocol.types import Planes

START_OF_CODESTREAM, START_OF_DATA, END_OF_CODESTREAM = b"\xff\x4f", b"\xff\x93", b"\xff\xd9"
ONLY_TILE = struct.pack(">HHHIBB", 0xFF90, 10, 0, 0, 0, 1)  # a length of 0 means "to the end"

WATER_LEVEL = 0.11  # a coefficient's largest error, in squared steps; fitted on the training clips
BLOCK = 8
_DCT = np.cos(np.pi / BLOCK * np.outer(np.arange(BLOCK), np.arange(BLOCK) + 0.5))
_DCT /= np.linalg.norm(_DCT, axis=1, keepdims=True)


def codestream(plane: NDArray[np.uint8], **options: object) -> bytes:
    """`options` are Pillow's."""
    file = io.BytesIO()
    Image.fromarray(plane).save(file, "JPEG2000", no_jp2=True, irreversible=True, **options)
    return file.getvalue()


def decode_codestream(data: bytes) -> NDArray[np.uint8]:
    with Image.open(io.BytesIO(data), formats=["JPEG2000"]) as image:
        return np.array(image)


def encode(planes: Planes, qp: int, full_range: bool) -> Still:
    headers, packets = [], []
    for plane in planes:
        stream = codestream(
            plane,
            num_resolutions=_levels(plane.shape) + 1,
            quality_mode="dB",
            quality_layers=[_h264_psnr(plane, qp)],
        )
        length = header_bytes([plane.shape])
        headers.append(stream[:length])
        packets.append(stream[stream.index(START_OF_DATA, length) + 2 : -2])
    return Still(b"".join(headers), END_OF_CODESTREAM.join(packets))


def decode(still: Still, shapes: Shapes) -> Planes:
    parts = still.data.split(END_OF_CODESTREAM, len(shapes))
    lengths = [header_bytes([shape]) for shape in shapes]
    if len(parts) != len(shapes) or len(still.header) != sum(lengths):
        raise BadStill("the key frame has another size or colour format")
    planes, headers = [], io.BytesIO(still.header)
    for shape, length, packets in zip(shapes, lengths, parts, strict=True):
        header = headers.read(length)
        # Tiny tiles or precincts would make OpenJPEG allocate far more than the picture needs.
        if not header.startswith(_layout(shape)):
            raise BadStill("the key frame has another size, or uses other tools of JPEG 2000")
        stream = header + ONLY_TILE + START_OF_DATA + packets + END_OF_CODESTREAM
        try:
            planes.append(decode_codestream(stream))
        except (OSError, ValueError) as error:
            raise BadStill("the key frame is damaged") from error
    return tuple(planes)


def header_bytes(shapes: Iterable[tuple[int, ...]]) -> int:
    return sum(len(_layout(shape)) + _steps_bytes(shape) for shape in shapes)


def _levels(shape: tuple[int, ...]) -> int:
    return 5 if min(shape) > 288 else 3  # more than three only pay above CIF


def _steps_bytes(shape: tuple[int, ...]) -> int:
    return 2 * (3 * _levels(shape) + 1)


def _layout(shape: tuple[int, ...]) -> bytes:
    """The main header up to its step sizes: one 8-bit tile, one layer, and 64x64 code blocks."""
    rows, columns = shape
    area = struct.pack(">4I", columns, rows, 0, 0)
    size = struct.pack(">3H", 0xFF51, 41, 0) + 2 * area + struct.pack(">H3B", 1, 7, 1, 1)
    style = struct.pack(">HHBBH6B", 0xFF52, 12, 0, 0, 1, 0, _levels(shape), 4, 4, 0, 0)
    steps = struct.pack(">HHB", 0xFF5C, 3 + _steps_bytes(shape), 0x42)
    return START_OF_CODESTREAM + size + style + steps


def _h264_psnr(plane: NDArray[np.uint8], qp: int) -> float:
    """About what H.264 gives at `qp`: OpenJPEG can aim at a PSNR, but takes no step size.

    A coefficient's squared error is its own square, up to a level that the step sets.
    """
    rows, columns = (side // BLOCK for side in plane.shape)
    blocks = plane[: rows * BLOCK, : columns * BLOCK].reshape(rows, BLOCK, columns, BLOCK)
    spectrum = _DCT @ blocks.swapaxes(1, 2) @ _DCT.T
    step = 2 ** ((qp - 4) / 6)
    error = np.minimum(spectrum**2, WATER_LEVEL * step**2).mean()
    return 10 * math.log10(PEAK**2 / max(error, LEAST_ERROR))
