"""The cameras that the bench works on: one to decode, and the one or two beside it."""

from dataclasses import dataclass, field

from wzcam.codec.arrays import Floats
from wzcam.media.video.scene.rig import render_rig
from wzcam.papers.sources.surroundings import LEFT, OWN, RIGHT, Matrix
from wzcam.transport.protocol.types import Planes

RIG = "rig"


@dataclass(frozen=True)
class Scene:
    """Cameras count from the one that is decoded. All have the same size and instants."""

    name: str
    views: dict[int, list[Planes]]  # luma alone, by camera and frame
    cameras: dict[int, str]  # their names
    full_range: bool = False
    projections: dict[int, Matrix] = field(default_factory=dict)
    depths: dict[int, list[Floats]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # what was done to make the cameras agree

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.views[OWN][0][0].shape
        return rows, columns

    @property
    def frames(self) -> int:
        return len(self.views[OWN])


def synthetic(frames: int) -> Scene:
    rig, cameras = render_rig(3, frames), (LEFT, OWN, RIGHT)
    return Scene(
        "synthetic rig",
        dict(zip(cameras, rig.views, strict=True)),
        dict(zip(cameras, ("left", "middle", "right"), strict=True)),
        projections=dict(zip(cameras, rig.projections, strict=True)),
        depths={LEFT: rig.depths[0], RIGHT: rig.depths[2]},
    )
