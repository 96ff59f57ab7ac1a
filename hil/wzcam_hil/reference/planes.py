"""From a camera's buffer to 8x8 blocks in wire order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wzcam_target import PixelFormat, Settings

Samples = NDArray[np.float64]

# Where the first luma sample, Cb and Cr lie in a four-byte group.
PACKED = {PixelFormat.YUYV: (0, 1, 3), PixelFormat.YVYU: (0, 3, 1), PixelFormat.UYVY: (1, 0, 2)}
RAW_FORMATS = [each for each in PixelFormat if each != PixelFormat.JPEG]
RGB565 = (PixelFormat.RGB565_LE, PixelFormat.RGB565_BE)
FULL_RANGE = (*RGB565, PixelFormat.JPEG)


class Place(NamedTuple):
    """A block's plane (0 luma, 1 Cb, 2 Cr), and its row and column there, in blocks."""

    plane: int
    row: int
    column: int


def ceil_div(value: int, divisor: int) -> int:
    return -(-value // divisor)


def block_order(settings: Settings) -> list[Place]:
    rows, columns = ceil_div(settings.height, 8), ceil_div(settings.width, 8)
    order = []
    for row in range(rows):
        order += [Place(0, row, column) for column in range(columns)]
        if settings.colour and (row % 2 == 1 or row == rows - 1):
            for plane in (1, 2):
                order += [Place(plane, row // 2, column) for column in range(ceil_div(columns, 2))]
    return order


def row_bytes(settings: Settings) -> int:
    """Return the bytes of one row that hold pixels."""
    if settings.pixel_format in PACKED:
        return 4 * ceil_div(settings.width, 2)
    return 2 * settings.width if settings.pixel_format in RGB565 else settings.width


def read_planes(settings: Settings, pixels: bytes, live: bool = False) -> list[Samples]:
    """Return luma, and with colour Cb and Cr, at their true sizes. `live` is for version 2."""
    width, height = settings.width, settings.height
    stride = settings.stride or row_bytes(settings)
    rows = _rows(pixels, 0, stride, height, row_bytes(settings))

    if settings.pixel_format in RGB565:
        planes = _from_rgb565(rows, settings.pixel_format == PixelFormat.RGB565_BE, live)
    elif settings.pixel_format in PACKED:
        luma, *chroma = PACKED[settings.pixel_format]
        even = _extend(rows, 2)
        planes = [rows[:, luma::2][:, :width]]
        planes += [np.floor((even[0::2, at::4] + even[1::2, at::4] + 1) / 2) for at in chroma]
    else:
        planes = [rows]
        if settings.colour:
            pitch, lines, columns = ceil_div(stride, 2), ceil_div(height, 2), ceil_div(width, 2)
            for start in (stride * height, stride * height + pitch * lines):
                planes.append(_rows(pixels, start, pitch, lines, columns))
    return planes if settings.colour else planes[:1]


def cut_blocks(planes: list[Samples], order: list[Place]) -> Samples:
    """Return (blocks, 8, 8) samples."""
    padded = [_extend(plane, 8) for plane in planes]
    return np.array([padded[p][8 * r : 8 * r + 8, 8 * c : 8 * c + 8] for p, r, c in order])


def _rows(pixels: bytes, start: int, stride: int, count: int, length: int) -> Samples:
    needed = start + stride * (count - 1) + length
    if len(pixels) < needed:
        raise ValueError(f"the frame has {len(pixels)} bytes, but at least {needed} are needed")
    return np.ndarray((count, length), np.uint8, pixels, start, (stride, 1)).astype(np.float64)


def _extend(plane: Samples, multiple: int) -> Samples:
    height, width = plane.shape
    return np.pad(plane, ((0, -height % multiple), (0, -width % multiple)), mode="edge")


def _from_rgb565(rows: Samples, big_endian: bool, live: bool) -> list[Samples]:
    first, second = rows[:, 0::2], rows[:, 1::2]
    word = 256 * first + second if big_endian else first + 256 * second
    r, g, b = word // 2048, word // 32 % 64, word % 32
    if live:
        luma = np.floor((633 * r + 608 * g + 237 * b + 128) / 256)
        r, g, b = (_sum_2x2(_extend(channel, 2)) for channel in (r, g, b))
        cb = np.floor((-354 * r - 344 * g + 1052 * b + 131583) / 1024)
        return [luma, cb, np.floor((1052 * r - 433 * g - 173 * b + 131583) / 1024)]

    red, green, blue = 8 * r + r // 4, 4 * g + g // 16, 8 * b + b // 4
    luma = np.floor((77 * red + 150 * green + 29 * blue + 128) / 256)

    red, green, blue = (_sum_2x2(_extend(channel, 2)) for channel in (red, green, blue))
    cb = np.floor((-43 * red - 85 * green + 128 * blue + 131583) / 1024)
    cr = np.floor((128 * red - 107 * green - 21 * blue + 131583) / 1024)
    return [luma, cb, cr]


def _sum_2x2(plane: Samples) -> Samples:
    return plane[0::2, 0::2] + plane[0::2, 1::2] + plane[1::2, 0::2] + plane[1::2, 1::2]
