"""Baseline JPEG with the standard tables, as camera boards make it.

The header is the file up to its scan's coded bytes.
"""

import io
import re

import numpy as np
from PIL import Image

from wzcam.media.stills import BadStill, Shapes, Still
from wzcam.media.stills.ffmpeg import decode_picture
from wzcam.transport.protocol.types import Planes

START_OF_IMAGE, START_OF_SCAN, END_OF_IMAGE = b"\xff\xd8", b"\xff\xda", b"\xff\xd9"
MARKER = re.compile(rb"\xff[^\x00]")
# JFIF, quantisers, a baseline frame, Huffman tables and the scan
SEGMENTS = (b"\xff\xe0", b"\xff\xdb", b"\xff\xc0", b"\xff\xc4", START_OF_SCAN)

# The quality at which JPEG's mean PSNR on the training clips equals H.264's, at every fourth qp.
QUALITIES = (100, 100, 99, 98, 96, 93, 87, 75, 56, 29, 14, 8, 5, 3)


def jpeg_file(planes: Planes, quality: int, restart_rows: int = 0) -> bytes:
    luma, *chroma = planes
    rows, columns = luma.shape
    # The encoder's 2x2 mean undoes this doubling exactly.
    doubled = [plane.repeat(2, 0).repeat(2, 1)[:rows, :columns] for plane in chroma]
    bands = [Image.fromarray(plane) for plane in (luma, *doubled)]
    file = io.BytesIO()
    Image.merge("YCbCr" if chroma else "L", bands).save(
        file,
        "JPEG",
        quality=quality,
        subsampling="4:2:0" if chroma else "4:4:4",
        restart_marker_rows=restart_rows,
    )
    return file.getvalue()


def encode(planes: Planes, qp: int, full_range: bool) -> Still:
    quality = np.interp(qp / 4, range(len(QUALITIES)), QUALITIES)
    file = jpeg_file(planes, round(quality))
    start = _scan_start(file)
    return Still(file[:start], file[start : -len(END_OF_IMAGE)])


def decode(still: Still, shapes: Shapes) -> Planes:
    if _scan_start(still.header) != len(still.header) or MARKER.search(still.data):
        raise BadStill("the key frame is not one JPEG scan")
    if still.header[-2 * len(shapes) - 4 :][0] != len(shapes):  # the scan's count of components
        raise BadStill("the key frame has another colour format")
    # FFmpeg's decoder gives back the 4:2:0 planes themselves; Pillow's would resample them.
    return decode_picture("mjpeg", still.header + still.data + END_OF_IMAGE, shapes[0], shapes)


def abbreviated(header: bytes) -> bytes:
    """Drop the JFIF segment and the Huffman tables from a header that `encode` made."""
    kept, position = START_OF_IMAGE, 2
    while position < len(header):
        end = position + 2 + int.from_bytes(header[position + 2 : position + 4])
        if header[position : position + 2] not in (b"\xff\xe0", b"\xff\xc4"):
            kept += header[position:end]
        position = end
    return kept


def _scan_start(file: bytes) -> int:
    """Walk the segments, since a marker's bytes can also stand in a table or a size."""
    position = 2
    while marker := file[position : position + 2]:
        if marker not in SEGMENTS:
            break
        position += 2 + int.from_bytes(file[position + 2 : position + 4])
        if marker == START_OF_SCAN:
            return position
    raise BadStill("the key frame's header is not baseline JPEG")
