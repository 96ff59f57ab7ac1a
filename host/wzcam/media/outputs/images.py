"""Pictures and block maps as image files."""

from io import BytesIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from wzcam.media.stills.jpeg import jpeg_file
from wzcam.media.video.convert import NEUTRAL_CHROMA, to_bytes
from wzcam.transport.protocol.types import Planes

_JPEG_QUALITY = 90
_LEVELS = np.arange(256)
# JPEG is full range.
_FULL_LUMA = to_bytes((_LEVELS - 16) * 255 / 219)
_FULL_CHROMA = to_bytes((_LEVELS - NEUTRAL_CHROMA) * 255 / 224 + NEUTRAL_CHROMA)


def jpeg(planes: Planes, full_range: bool) -> bytes:
    if not full_range:
        planes = _FULL_LUMA[planes[0]], *(_FULL_CHROMA[plane] for plane in planes[1:])
    return jpeg_file(planes, _JPEG_QUALITY)


def block_map(values: NDArray[np.generic]) -> bytes:
    """A grey PNG with one pixel a block, which holds its value, up to 255."""
    file = BytesIO()
    Image.fromarray(to_bytes(values.astype(np.float32))).save(file, "PNG", compress_level=1)
    return file.getvalue()
