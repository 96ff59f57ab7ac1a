"""The built-in scene: a fixed camera on a lake, with a boat, a balloon and sensor noise."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from wzcam.media.video.convert import RGB_TO_YCBCR, to_bytes
from wzcam.media.video.format import Size, Source, VideoFormat, check_size
from wzcam.media.video.scene.landscape import paint_landscape
from wzcam.media.video.scene.movers import make_movers
from wzcam.media.video.scene.paint import Picture
from wzcam.transport.protocol.types import Planes

DEFAULT_SIZE = (320, 240)
DEFAULT_FRAMES = 150
READ_NOISE = 1.0  # the noise's variance in the dark, in squared grey levels
SHOT_NOISE = 0.01  # what each grey level of light adds to that variance


def open_scene(size: Size | None = None, frames: int | None = None, seed: int = 1) -> Source:
    """The scene at any size and length. The same seed gives the same frames."""
    check_size(size or DEFAULT_SIZE, "the built-in scene")
    video = VideoFormat(*(size or DEFAULT_SIZE))
    count = DEFAULT_FRAMES if frames is None else frames
    return Source("the built-in scene", video, islice(_film(video, seed), count), count)


def _film(video: VideoFormat, seed: int) -> Iterator[Planes]:
    random = np.random.default_rng(seed)
    # An even canvas makes chroma a plain 2x2 mean.
    width, height = video.width + video.width % 2, video.height + video.height % 2
    landscape = paint_landscape(width, height, random)
    movers = make_movers(width, height)
    seconds = 0.0
    while True:
        picture = landscape.copy()
        for mover in movers:
            mover.draw(picture, seconds)
        luma, blue, red = expose(picture, random)
        yield np.ascontiguousarray(luma[: video.height, : video.width]), blue, red
        seconds += float(1 / video.rate)


def expose(picture: Picture, random: np.random.Generator) -> Planes:
    """Limited-range 4:2:0 with a sensor's noise, which grows with the light."""
    luma = 16 + 219 * (picture @ RGB_TO_YCBCR[0])
    luma += np.sqrt(READ_NOISE + SHOT_NOISE * luma) * random.standard_normal(luma.shape, np.float32)
    rows = picture[::2] + picture[1::2]
    chroma = 128 + 224 / 4 * ((rows[:, ::2] + rows[:, 1::2]) @ RGB_TO_YCBCR[1:].T)
    chroma += READ_NOISE * random.standard_normal(chroma.shape, np.float32)
    return to_bytes(luma), to_bytes(chroma[..., 0]), to_bytes(chroma[..., 1])
