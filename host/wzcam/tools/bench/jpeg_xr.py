"""JPEG XR from jxrlib, without its headers. Needs the `jpeg-xr` extra."""

from collections.abc import Iterable
from importlib.util import find_spec

import numpy as np
from numpy.typing import NDArray

from wzcam.tools.bench.stills import Coded
from wzcam.transport.protocol.types import Planes

SIGNATURE = b"WMPHOTO\0"  # what comes before it is only a container
HEADER_BYTES = 31  # from the signature to the first macroblock, for one plane in one tile
LEAST_COLUMNS = 17  # jxrlib's overlap filter needs more than one macroblock across


def installed() -> bool:
    return find_spec("imagecodecs") is not None


def code(frames: Iterable[Planes], quality: int) -> Coded:
    """`quality` is from 1 to 99. The library takes no 4:2:0, so planes are coded apart."""
    for planes in frames:
        sizes, pictures = zip(*(_code_plane(plane, quality) for plane in planes), strict=True)
        yield sum(sizes), pictures


def _code_plane(plane: NDArray[np.uint8], quality: int) -> tuple[int, NDArray[np.uint8]]:
    from imagecodecs import jpegxr_decode, jpegxr_encode

    columns = plane.shape[1]
    wide = np.pad(plane, ((0, 0), (0, max(0, LEAST_COLUMNS - columns))), mode="edge")
    data = jpegxr_encode(wide, level=quality / 100)
    return len(data) - data.index(SIGNATURE) - HEADER_BYTES, jpegxr_decode(data)[:, :columns]
