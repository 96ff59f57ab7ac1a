"""Depth, size and colour conversions of NumPy pictures."""

import numpy as np
from numpy.typing import NDArray

from wzcam.media.video.format import VideoFormat
from wzcam.transport.protocol.types import Planes

# BT.601, full range, with chroma centred on zero.
RGB_TO_YCBCR = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)
YCBCR_TO_RGB = np.linalg.inv(RGB_TO_YCBCR)
NEUTRAL_CHROMA = 128


def to_bytes(values: NDArray[np.floating]) -> NDArray[np.uint8]:
    return np.asarray(np.clip(np.rint(values), 0, 255), np.uint8)


def to_eight_bits(
    samples: NDArray[np.unsignedinteger], bits: int, full_range: bool
) -> NDArray[np.uint8]:
    """Round without dither, which a codec would have to pay for as noise."""
    gain = 255 / (2**bits - 1) if full_range else 2.0 ** (8 - bits)
    return to_bytes(samples * np.float32(gain))


def resize(planes: Planes, video: VideoFormat) -> Planes:
    """Bring each plane to the shape that it has in `video`; one that has it is left alone."""
    from PIL import Image  # slow to load, and plain Y4M does without

    return tuple(
        plane
        if plane.shape == shape
        else np.asarray(Image.fromarray(plane).resize(shape[::-1], Image.Resampling.BICUBIC))
        for plane, shape in zip(planes, video.shapes, strict=True)
    )


def with_chroma(planes: Planes) -> Planes:
    """Give a grey picture neutral chroma planes."""
    if len(planes) == 3:
        return planes
    rows, columns = planes[0].shape
    neutral = np.full(((rows + 1) // 2, (columns + 1) // 2), NEUTRAL_CHROMA, np.uint8)
    return planes[0], neutral, neutral


def from_rgb(rgb: NDArray[np.uint8], full_range: bool = True) -> Planes:
    """4:2:0 planes from a (height, width, 3) array."""
    gain, black = _levels(full_range)
    ycbcr = rgb.astype(np.float32) @ (RGB_TO_YCBCR.T * gain)
    rows, columns = rgb.shape[:2]
    even = np.pad(ycbcr[..., 1:], ((0, rows % 2), (0, columns % 2), (0, 0)), mode="edge")
    chroma = (even[::2, ::2] + even[::2, 1::2] + even[1::2, ::2] + even[1::2, 1::2]) / 4
    chroma += NEUTRAL_CHROMA
    return to_bytes(ycbcr[..., 0] + black), to_bytes(chroma[..., 0]), to_bytes(chroma[..., 1])


def to_rgb(planes: Planes, full_range: bool = True) -> NDArray[np.uint8]:
    """A (height, width, 3) array from grey or 4:2:0 planes."""
    from PIL import Image

    luma, *chroma = with_chroma(planes)
    rows, columns = luma.shape
    doubled = (
        np.asarray(
            Image.fromarray(plane).resize(
                (2 * plane.shape[1], 2 * plane.shape[0]), Image.Resampling.BILINEAR
            )
        )[:rows, :columns]
        for plane in chroma
    )
    ycbcr = np.stack([luma, *doubled], axis=-1).astype(np.float32)
    gain, black = _levels(full_range)
    ycbcr -= np.array([black, NEUTRAL_CHROMA, NEUTRAL_CHROMA], np.float32)
    return to_bytes(ycbcr @ (YCBCR_TO_RGB / gain).T)


def to_full_range(planes: Planes) -> Planes:
    """Stretch video-range planes to span 0..255, as JPEG's do."""
    gains, black = _levels(full_range=False)
    luma, *chroma = (plane.astype(np.float32) for plane in planes)
    stretched = ((plane - NEUTRAL_CHROMA) / gains[1] + NEUTRAL_CHROMA for plane in chroma)
    return to_bytes((luma - black) / gains[0]), *map(to_bytes, stretched)


def _levels(full_range: bool) -> tuple[NDArray[np.float32], int]:
    """The share of 0..255 that each of Y, Cb and Cr spans, and the level of black."""
    spans, black = ((255, 255, 255), 0) if full_range else ((219, 224, 224), 16)
    return np.array(spans, np.float32) / np.float32(255), black
