"""Which layers a stream has, and which of them a receiver takes."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import ClassVar

from wzcam.errors import WzcamError
from wzcam.media import stills
from wzcam.transport.board import Board
from wzcam_target import Settings

_UNDER_QUALITY = 6  # how much coarser than the stream's qp a base is
_BETWEEN = 3  # and a frame that has no base, since nothing is built on it
_HEAD_START = 2  # at equal PSNR JPEG says more of the layers' indices, for it shares their blocks


class Layers(IntFlag):
    """The values are those of wzcam_layers.h. With none, there is the base alone."""

    QUALITY = 1
    SPATIAL = 2
    TEMPORAL = 4

    @classmethod
    def named(cls, names: Iterable[str]) -> "Layers":
        layers = cls(0)
        for name in names:
            if name in NAMES:
                layers |= cls[name.upper()]
            elif name != "base":
                raise WzcamError(f"'{name}' is not a layer: choose from base, {', '.join(NAMES)}")
        return layers

    @property
    def scale(self) -> int:
        """How many times smaller the base is than the picture, each way."""
        return 2 if Layers.SPATIAL in self else 1

    def __str__(self) -> str:
        return ", ".join(["base", *(name for name in NAMES if self & Layers[name.upper()])])


NAMES = ("quality", "spatial", "temporal")


class Part(IntEnum):
    """What one layer adds to one frame. A frame has the first two or the last two."""

    QUALITY = 0
    SPATIAL = 1
    TEMPORAL = 2
    SPATIAL_BETWEEN = 3

    @property
    def needs(self) -> Layers:
        return Layers((1, 2, 4, 6)[self])

    @property
    def is_between(self) -> bool:
        return self >= Part.TEMPORAL

    def qp(self, stream_qp: int) -> int:
        return min(stream_qp + _BETWEEN * self.is_between, stills.QPS[-1])


def base_qp(codec: str, layers: Layers, stream_qp: int) -> int:
    """Return the qp at which a base is as good as its layers' parity reckons."""
    qp = stream_qp + _UNDER_QUALITY * (Layers.QUALITY in layers)
    qp -= _HEAD_START * (codec != "jpeg" and bool(layers & (Layers.QUALITY | Layers.SPATIAL)))
    return min(max(qp, 0), stills.QPS[-1])


def parts_of(layers: Layers, between: bool) -> list[Part]:
    return [part for part in Part if part.is_between == between and part.needs in layers]


def take(present: Layers, names: Iterable[str] | None) -> Layers:
    """Return the named layers, or all for None. Raises `WzcamError` if they cannot be had."""
    wanted = present if names is None else Layers.named(names)
    if missing := wanted & ~present:
        name = str(missing).split(", ")[1]
        raise WzcamError(f"there is no {name} layer to take: the stream has {present}")
    if wanted and Layers.QUALITY in present & ~wanted:
        name = str(wanted).split(", ")[1]
        raise WzcamError(f"the {name} layer is built on the quality layer: take that too")
    return wanted


@dataclass(frozen=True)
class LayerSettings:
    """A layered camera's settings."""

    feature: ClassVar[str] = "layers"

    layers: tuple[str, ...] = ("quality",)
    base: str = "jpeg"  # one of `wzcam.media.stills.NAMES`
    base_parity: float = 0.0  # erasure-code packets for each of the base's, 0 to 1
    strength: float = 1.0  # scales the layers' parity, 0.5 to 4

    def __post_init__(self) -> None:
        if isinstance(self.layers, str):
            object.__setattr__(self, "layers", tuple(map(str.strip, self.layers.split(","))))
        Layers.named(self.layers)
        if self.base not in stills.NAMES:
            raise WzcamError(f"the base is one of {', '.join(stills.NAMES)}, not {self.base!r}")
        if not 0 <= self.base_parity <= 1:
            raise WzcamError(f"the base's parity must be from 0 to 1, not {self.base_parity:g}")
        if not 0.5 <= self.strength <= 4:
            raise WzcamError(f"the layers' strength must be from 0.5 to 4, not {self.strength:g}")

    def open_encoder(self, settings: Settings) -> Board:
        from wzcam.modes.layers.encoder import LayeredCamera

        return LayeredCamera(settings, self)
