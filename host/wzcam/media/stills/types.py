"""What the key-frame codecs have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

Shapes: TypeAlias = Sequence[tuple[int, int]]
"""The rows and columns of each plane."""


class BadStill(Exception):
    """The bytes are not a picture of the expected codec and size."""


@dataclass(frozen=True)
class Still:
    header: bytes  # the same for every frame of one size, codec and qp, so it is sent once
    data: bytes
