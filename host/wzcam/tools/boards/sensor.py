"""Lays a picture out as a sensor would, in the settings' pixel format and stride."""

import numpy as np
from numpy.typing import NDArray

from wzcam.media.video.readers.jpeg_files import compress
from wzcam_target import PixelFormat, Settings

# Where the first luma sample, Cb and Cr lie in a four-byte group.
_PACKED = {PixelFormat.YUYV: (0, 1, 3), PixelFormat.YVYU: (0, 3, 1), PixelFormat.UYVY: (1, 0, 2)}
_RGB565 = (PixelFormat.RGB565_LE, PixelFormat.RGB565_BE)
_PADDING = 0xA5  # not zero, so that an encoder which reads it is found out


def pack(picture: NDArray[np.uint8], settings: Settings) -> bytes:
    """`picture` is (3, height, width): Y, Cb and Cr, or R, G and B for an RGB565 sensor."""
    if settings.pixel_format == PixelFormat.JPEG:
        return compress(picture)
    row_bytes = settings.width * (2 if settings.pixel_format in _RGB565 else 1)
    if settings.pixel_format in _PACKED:
        row_bytes = 4 * ((settings.width + 1) // 2)
    stride = settings.stride or row_bytes
    if settings.pixel_format in _RGB565:
        red, green, blue = picture.astype(np.uint16)
        words = red >> 3 << 11 | green >> 2 << 5 | blue >> 3
        order = ">u2" if settings.pixel_format == PixelFormat.RGB565_BE else "<u2"
        return _rows(np.ascontiguousarray(words, order).view(np.uint8), stride)
    if settings.pixel_format in _PACKED:
        luma, cb, cr = _PACKED[settings.pixel_format]
        rows = np.full((settings.height, row_bytes), _PADDING, np.uint8)
        rows[:, luma::2][:, : settings.width] = picture[0]
        rows[:, cb::4], rows[:, cr::4] = picture[1:, :, ::2]
        return _rows(rows, stride)
    chroma = list(picture[1:, ::2, ::2]) if settings.pixel_format == PixelFormat.I420 else []
    return _rows(picture[0], stride) + b"".join(_rows(c, (stride + 1) // 2) for c in chroma)


def _rows(rows: NDArray[np.uint8], stride: int) -> bytes:
    padding = ((0, 0), (0, stride - rows.shape[1]))
    return np.pad(rows, padding, constant_values=_PADDING).tobytes()
