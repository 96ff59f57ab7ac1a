"""Key frames: one picture at a time, by H.264 intra, JPEG or JPEG 2000.

Each codec is a module of this package, loaded when first used, since FFmpeg and Pillow load slowly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Protocol, TypeAlias, cast

from wzcam.errors import WzcamError
from wzcam.transport.protocol.types import Planes

Shapes: TypeAlias = Sequence[tuple[int, int]]
"""The rows and columns of each plane."""


class BadStill(Exception):
    """The bytes are not a picture of the expected codec and size."""


@dataclass(frozen=True)
class Still:
    header: bytes  # the same for every frame of one size, codec and qp, so it is sent once
    data: bytes


NAMES = ("h264", "jpeg", "jpeg2000")  # the order is part of the wire format
QPS = range(52)


class _Codec(Protocol):
    def encode(self, planes: Planes, qp: int, full_range: bool) -> Still: ...

    def decode(self, still: Still, shapes: Shapes) -> Planes: ...


def encode(codec: str, planes: Planes, qp: int, full_range: bool = False) -> Still:
    """Code a grey or 4:2:0 picture. Every codec gives about the PSNR that H.264 does at `qp`."""
    if qp not in QPS:
        raise WzcamError(f"a key frame's qp must be from 0 to {QPS[-1]}, not {qp}")
    return _load(codec).encode(planes, qp, full_range)


def decode(codec: str, still: Still, shapes: Shapes) -> Planes:
    """Return planes of `shapes`, or raise `BadStill`.

    The formats have no checksum, so damage that leaves a valid stream gives a damaged picture.
    """
    if not still.data:
        raise BadStill("the key frame is empty")
    return _load(codec).decode(still, shapes)


def _load(codec: str) -> _Codec:
    if codec not in NAMES:
        raise WzcamError(f"'{codec}' is not a key-frame codec: choose from {', '.join(NAMES)}")
    return cast(_Codec, import_module(f"{__name__}.{codec}"))
