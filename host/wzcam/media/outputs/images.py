"""Pictures and block maps as image files."""

from io import BytesIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from wzcam.media.video.convert import NEUTRAL_CHROMA, to_bytes
from wzcam.transport.protocol.types import Planes

_JPEG_QUALITY = 90
_LEVELS = np.arange(256)
# JPEG is full range.
_FULL_LUMA = to_bytes((_LEVELS - 16) * 255 / 219)
_FULL_CHROMA = to_bytes((_LEVELS - NEUTRAL_CHROMA) * 255 / 224 + NEUTRAL_CHROMA)


def jpeg(planes: Planes, full_range: bool) -> bytes:
    luma, *chroma = planes
    if not full_range:
        luma, chroma = _FULL_LUMA[luma], [_FULL_CHROMA[plane] for plane in chroma]
    image = Image.fromarray(luma)
    if chroma:
        rows, columns = luma.shape
        doubled = (plane.repeat(2, 0).repeat(2, 1)[:rows, :columns] for plane in chroma)
        image = Image.merge("YCbCr", [image, *map(Image.fromarray, doubled)])
    file = BytesIO()
    image.save(file, "JPEG", quality=_JPEG_QUALITY)
    return file.getvalue()


def block_map(values: NDArray[np.generic]) -> bytes:
    """A grey PNG with one pixel a block, which holds its value, up to 255."""
    file = BytesIO()
    Image.fromarray(to_bytes(values.astype(np.float32))).save(file, "PNG", compress_level=1)
    return file.getvalue()
