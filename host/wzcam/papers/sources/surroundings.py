"""What a source is given, and what it is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats
from wzcam.codec.interpolation.frames import Interpolation
from wzcam.errors import WzcamError
from wzcam.transport.protocol.types import Planes

LEFT, OWN, RIGHT = -1, 0, 1
BEFORE, NOW, AFTER = -1, 0, 1

Matrix: TypeAlias = NDArray[np.floating]


class Unavailable(WzcamError):
    """A source lacks an input. The message says which, and reads on from the source's name."""


@dataclass(frozen=True)
class Surroundings:
    """What is known before a frame is decoded. Cameras and times count from the frame's own."""

    pictures: Mapping[tuple[int, int], Planes]  # decoded and padded, by camera and time
    projections: Mapping[int, Matrix] = field(default_factory=dict)  # 3x4, by camera
    depths: Mapping[int, Floats] = field(default_factory=dict)  # by camera; 0 where unknown

    def __post_init__(self) -> None:
        if (OWN, NOW) in self.pictures:
            raise ValueError("a source must not see the frame that it is to guess")

    @property
    def sides(self) -> list[int]:
        return [side for side in (LEFT, RIGHT) if (side, NOW) in self.pictures]

    @property
    def has_key_frames(self) -> bool:
        return (OWN, BEFORE) in self.pictures and (OWN, AFTER) in self.pictures

    def key_frames(self, camera: int = OWN) -> tuple[Planes, Planes]:
        if (camera, BEFORE) not in self.pictures or (camera, AFTER) not in self.pictures:
            raise Unavailable("needs a frame before and a frame after")
        return self.pictures[camera, BEFORE], self.pictures[camera, AFTER]

    def both_sides(self, time: int = NOW) -> tuple[Planes, Planes]:
        if (LEFT, time) not in self.pictures or (RIGHT, time) not in self.pictures:
            raise Unavailable("needs a camera on each side")
        return self.pictures[LEFT, time], self.pictures[RIGHT, time]


Predictor: TypeAlias = Callable[[Surroundings], Interpolation]


@dataclass(frozen=True)
class Source:
    """Any of its steps may raise `Unavailable`."""

    name: str
    # Learns what stays fixed, such as geometry, from the first frame's surroundings.
    prepare: Callable[[Surroundings], Predictor]
    # Guesses again, from the first guess and the picture that it was decoded to.
    improve: Callable[[Surroundings, Interpolation, Planes], Interpolation] | None = None
