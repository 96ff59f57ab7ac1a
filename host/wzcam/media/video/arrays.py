"""NumPy frames as a video input."""

from collections.abc import Iterable, Iterator
from itertools import chain
from os import PathLike
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.errors import WzcamError
from wzcam.media.video.convert import from_rgb
from wzcam.media.video.format import Source, VideoFormat, check_size
from wzcam.transport.protocol.types import Planes

Frame: TypeAlias = NDArray[np.uint8] | Planes
"""Grey (height, width), RGB (height, width, 3), or planes: (Y,) or 4:2:0 (Y, Cb, Cr)."""


def source_of(frames: Iterable[Frame]) -> Source:
    """Take size and colour from the first frame, and hold the others to them. Range is full."""
    if isinstance(frames, str | PathLike):
        raise WzcamError(f"{frames}: this is a name, not frames; open it with wzcam.open_source")
    pictures = (_planes_of(frame, number) for number, frame in enumerate(frames))
    first = next(pictures, None)
    if first is None:
        raise WzcamError("there are no frames")
    height, width = first[0].shape
    check_size((width, height), "frame 0")
    video = VideoFormat(width, height, colour=len(first) > 1, full_range=True)

    def checked() -> Iterator[Planes]:
        for number, planes in enumerate(chain([first], pictures)):
            shapes = tuple(plane.shape for plane in planes)
            if shapes != video.shapes:
                raise WzcamError(f"frame {number} has planes {shapes}, not {video.shapes}")
            yield planes

    return Source("frames", video, checked())


def _planes_of(frame: Frame, number: int) -> Planes:
    planes = tuple(frame) if isinstance(frame, tuple | list) else (frame,)
    if not planes or not all(isinstance(p, np.ndarray) and p.dtype == np.uint8 for p in planes):
        raise WzcamError(f"frame {number} is not made of NumPy arrays of uint8")
    if len(planes) == 1 and planes[0].shape[2:] == (3,):
        return from_rgb(planes[0])
    if planes[0].ndim != 2:
        raise WzcamError(
            f"frame {number} has shape {planes[0].shape}, not (height, width) or (height, width, 3)"
        )
    return planes
