"""What sensors do in the field, through each board and the real host."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pytest
from hil_rig import Rig

from wzcam.camera.simulation import simulate
from wzcam.errors import WzcamError
from wzcam.tools.boards.sensor import pack
from wzcam.transport.protocol.types import DecodedFrame
from wzcam_hil.harness import frames
from wzcam_hil.reference.planes import RAW_FORMATS, RGB565, row_bytes
from wzcam_target import PixelFormat, Settings

# White, yellow, cyan, green, magenta, red, blue and black, and their full-range BT.601 values.
BARS_RGB = 255 * np.array(
    [[1, 1, 0, 0, 1, 1, 0, 0], [1, 1, 1, 1, 0, 0, 0, 0], [1, 0, 1, 0, 1, 0, 1, 0]]
)
BARS_YCBCR = np.array(
    [
        [255, 226, 179, 150, 105, 76, 29, 0],
        [128, 0, 171, 44, 212, 85, 255, 128],
        [128, 149, 0, 21, 235, 255, 107, 128],
    ]
)


def decode(board: Rig, settings: Settings, pictures: list[frames.Picture]) -> list[DecodedFrame]:
    buffers = [pack(picture, settings) for picture in pictures]
    decoded = [frame for _, frame in simulate(buffers, settings, board=board.start(settings))]
    assert [frame.concealed for frame in decoded] == [False] * len(pictures)
    return decoded


def rms_error(decoded: DecodedFrame, picture: frames.Picture, plane: int = 0) -> float:
    source = picture[plane, ::2, ::2] if plane else picture[0]
    return float(np.sqrt(np.mean((decoded.planes[plane] - source.astype(float)) ** 2)))


@pytest.mark.parametrize("pixel_format", RAW_FORMATS[1:], ids=lambda value: value.name)
def test_colour_bars_in_padded_rows_keep_their_colours(
    board: Rig, pixel_format: PixelFormat
) -> None:
    bars = BARS_RGB if pixel_format in RGB565 else BARS_YCBCR
    picture = bars.astype(np.uint8)[:, None, :].repeat(16, 1).repeat(16, 2)
    settings = Settings(128, 16, pixel_format, colour=True, qp=16, full_range=True)
    (decoded,) = decode(board, replace(settings, stride=row_bytes(settings) + 6), [picture])
    centres = np.array([plane[4].reshape(8, -1)[:, 4] for plane in decoded.planes])
    assert np.abs(centres - BARS_YCBCR).max() <= 6


@pytest.mark.parametrize("size", ["96x96", "162x162", "324x324", "240x176", "400x296"])
def test_sensors_own_sizes(board: Rig, size: str) -> None:
    width, height = map(int, size.split("x"))
    scene = frames.moving(width, height)
    pictures = [next(scene), next(scene)]
    try:
        decoded = decode(board, Settings(width, height, qp=36), pictures)
    except WzcamError as error:
        # A frame of 100 kB and its encoder do not fit in 128 kB, and the board must say so.
        assert board.has_little_memory and width * height > 100_000
        assert "too little memory" in str(error)
        return
    for frame, picture in zip(decoded, pictures, strict=True):
        assert frame.planes[0].shape == (height, width)
        assert rms_error(frame, picture) < 9


def waking_sensor(width: int, height: int) -> Iterator[frames.Picture]:
    """Black, then green, then a rising exposure with rolling flicker and streaked columns."""
    yield np.array([np.full((height, width), level, np.uint8) for level in (0, 128, 128)])
    yield np.zeros((3, height, width), np.uint8)
    streaks = frames.noise_of(7, width) % 13 - 6.0
    for number, picture in enumerate(frames.moving(width, height)):
        flicker = 1 + 0.1 * np.sin(np.arange(height) / 4 + 2.1 * number)[:, None]
        exposure = min(0.2 * (number + 1), 1.2)
        picture[0] = np.clip(picture[0] * exposure * flicker + streaks, 0, 255)
        yield picture


def test_a_waking_sensor_is_followed_frame_by_frame(board: Rig) -> None:
    scene = waking_sensor(48, 32)
    pictures = [next(scene) for _ in range(10)]
    decoded = decode(board, Settings(48, 32, PixelFormat.I420, colour=True, qp=24), pictures)
    assert decoded[-1].stats.failed_frames == 0
    for frame, picture in zip(decoded, pictures, strict=True):
        assert max(rms_error(frame, picture, plane) for plane in range(3)) < 6
