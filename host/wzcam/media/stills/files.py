"""Pictures that stand alone, each with its header, and tell their own codec."""

import re

import numpy as np
from PIL import Image

from wzcam.media import stills
from wzcam.media.stills import BadStill, Shapes, Still, h264, jpeg, jpeg2000
from wzcam.media.stills.ffmpeg import decode_frame
from wzcam.media.video.av_frames import stored_planes
from wzcam.transport.protocol.types import Planes

_PLANAR = re.compile(r"gray|yuvj?4[0-4][0-4]p")


def encode_file(codec: str, planes: Planes, qp: int, full_range: bool = False) -> bytes:
    """A JPEG leaves its standard Huffman tables out, as Motion JPEG does."""
    still = stills.encode(codec, planes, qp, full_range)
    if codec == "jpeg":
        return jpeg.abbreviated(still.header) + still.data + jpeg.END_OF_IMAGE
    return still.header + still.data


def decode_file(data: bytes, shapes: Shapes) -> tuple[str, Planes]:
    """Return the codec and planes of `shapes`, or raise `BadStill`. Any 8-bit JPEG file will do."""
    if data.startswith(jpeg.START_OF_IMAGE):
        return "jpeg", _decode_jpeg(data, shapes)
    if data.startswith(h264.START_CODE):
        return "h264", h264.decode(Still(b"", data), shapes)
    if data.startswith(jpeg2000.START_OF_CODESTREAM):
        length = jpeg2000.header_bytes(shapes)
        return "jpeg2000", jpeg2000.decode(Still(data[:length], data[length:]), shapes)
    raise BadStill("it is not JPEG, JPEG 2000 or H.264")


def _decode_jpeg(data: bytes, shapes: Shapes) -> Planes:
    picture = decode_frame("mjpeg", data, shapes[0])
    if not _PLANAR.fullmatch(picture.format.name) or len(picture.planes) < len(shapes):
        raise BadStill("the key frame has another colour format")
    # Sensors mostly write 4:2:2.
    return tuple(
        np.array(Image.fromarray(plane).resize(shape[::-1], Image.Resampling.BOX))
        for plane, shape in zip(stored_planes(picture), shapes, strict=False)
    )
