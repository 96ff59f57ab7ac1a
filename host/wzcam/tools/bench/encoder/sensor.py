"""Lays a clip's frames out as a camera's sensor would, so that reading them is measured too."""

import numpy as np

from wzcam.media.video.convert import from_rgb, to_rgb, with_chroma
from wzcam.tools.boards.sensor import pack
from wzcam.transport.protocol.types import Planes
from wzcam_target import PixelFormat, Settings


def capture(planes: Planes, full_range: bool, settings: Settings) -> tuple[bytes, Planes]:
    """Return a frame's buffer, and the picture that is left in it to judge quality against."""
    if settings.pixel_format in (PixelFormat.GRAY, PixelFormat.I420):
        return b"".join(plane.tobytes() for plane in with_chroma(planes)), planes
    if settings.pixel_format in (PixelFormat.RGB565_LE, PixelFormat.RGB565_BE):
        rgb = to_rgb(planes, full_range)
        bits = np.array([5, 6, 5], np.uint8)
        kept = rgb >> (8 - bits) << (8 - bits)
        return pack(np.moveaxis(rgb, 2, 0), settings), from_rgb(kept | kept >> bits)[: len(planes)]
    luma, *chroma = with_chroma(planes)
    doubled = (c.repeat(2, 0).repeat(2, 1)[: settings.height, : settings.width] for c in chroma)
    return pack(np.stack([luma, *doubled]), settings), planes
