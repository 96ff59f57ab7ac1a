"""A synthetic scene of known geometry, seen by cameras that stand close together on a line.

A wall and a floor hold panels at several depths. Some of them swing, too quickly for straight
motion to describe, so that neither time nor the other cameras predict everything.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wzcam.media.video.format import Size, check_size
from wzcam.media.video.scene import expose
from wzcam.media.video.scene.paint import Picture, blend, fractal_noise, resample
from wzcam.transport.protocol.types import Planes

BASELINE = 0.1  # metres between neighbours; the focal length is the picture's width
EXPOSURE_SPREAD = 0.02
_WALL_METRES = 10.0  # the distance to the back wall
_HORIZON = 0.62  # where the wall meets the floor, as a share of the height
_FLOOR_SLOPE = 7.0  # how fast the floor comes nearer below that line
_TEXTURE = 384  # samples along a texture's side, which spans one picture width
_TILES = 12  # tiles along that side


@dataclass(frozen=True)
class Rig:
    """Cameras are numbered from the left."""

    views: list[list[Planes]]  # by camera and frame
    depths: list[list[Picture]]  # likewise, in metres along the optical axis
    projections: list[NDArray[np.float64]]  # for each camera, 3x4 from metres to (x, y, 1)


@dataclass(frozen=True)
class _Panel:
    """An upright shape. Its centre is in shares of the picture, and other lengths in widths."""

    metres: float
    centre: tuple[float, float]
    radii: tuple[float, float]
    squareness: float  # 2 is an ellipse
    swing: tuple[float, float] = (0.0, 0.0)
    period: float = 1.0  # frames


_PANELS = (  # from the back
    _Panel(7.0, (0.20, 0.42), (0.11, 0.20), 12),
    _Panel(5.5, (0.80, 0.52), (0.12, 0.18), 12),
    _Panel(4.4, (0.52, 0.32), (0.10, 0.10), 2, (0.16, 0.02), 37),
    _Panel(3.4, (0.66, 0.60), (0.07, 0.17), 3, (0.09, 0.03), 13),
    _Panel(2.6, (0.33, 0.70), (0.10, 0.13), 2, (0.07, 0.05), 9),
)


def render_rig(
    cameras: int, frames: int, size: Size = (176, 144), gray: bool = True, seed: int = 0
) -> Rig:
    """Render limited-range frames. The same arguments give the same frames."""
    check_size(size, "the synthetic rig")
    random = np.random.default_rng(seed)
    width, height = size
    textures = [_texture(random) for _ in range(len(_PANELS) + 2)]
    phases = random.uniform(0, math.tau, len(_PANELS))
    rig = Rig([], [], [])
    for camera in range(cameras):
        place = BASELINE * (camera - (cameras - 1) / 2)
        gain = np.float32(1 + random.uniform(-EXPOSURE_SPREAD, EXPOSURE_SPREAD))
        room = _room(size, place, textures[-2], textures[-1])
        rig.views.append([])
        rig.depths.append([])
        for frame in range(frames):
            picture, depth = (layer.copy() for layer in room)
            for panel, texture, phase in zip(_PANELS, textures, phases, strict=False):
                angle = phase + math.tau * frame / panel.period
                x = panel.centre[0] + panel.swing[0] * math.sin(angle) - place / panel.metres
                y = panel.centre[1] * height / width + panel.swing[1] * math.cos(angle)
                _draw(picture, depth, panel, texture, (x, y), width)
            luma, *chroma = expose(gain * picture, random)
            luma = np.ascontiguousarray(luma[:height, :width])
            rig.views[-1].append((luma,) if gray else (luma, *chroma))
            rig.depths[-1].append(depth[:height, :width])
        lens = np.array([[width, 0, width / 2], [0, width, height / 2], [0, 0, 1]])
        rig.projections.append(lens @ np.column_stack([np.eye(3), (-place, 0, 0)]))
    return rig


def _texture(random: np.random.Generator) -> Picture:
    """Mottled tiles: edges for features to be found at, and grain between them."""
    tiles = random.uniform(0.2, 0.8, (_TILES, _TILES, 1)) + random.uniform(-0.12, 0.12, 3)
    sharp = tiles.repeat(8, 0).repeat(8, 1).astype(np.float32)
    grain = fractal_noise(random, (_TEXTURE, _TEXTURE), (10, 10), 4, decay=0.75)
    return np.clip(resample(sharp, _TEXTURE, _TEXTURE) + 0.06 * grain[..., None], 0, 0.97)


def _room(size: Size, place: float, wall: Picture, floor: Picture) -> tuple[Picture, Picture]:
    """Return the picture and depth of an empty room, on an even canvas as chroma needs."""
    width, height = size
    y, x = np.indices((height + height % 2, width + width % 2), np.float32) / np.float32(width)
    below = y - _HORIZON * height / width
    depth = _WALL_METRES / (1 + _FLOOR_SLOPE * np.maximum(below, 0))
    across = x + place / depth
    picture = blend(_sample(wall, across, y), _sample(floor, across, 1.5 * y), below * width)
    return picture, depth.astype(np.float32)


def _draw(
    picture: Picture,
    depth: Picture,
    panel: _Panel,
    texture: Picture,
    centre: tuple[float, float],
    width: int,
) -> None:
    columns, rows = (
        np.arange(length)[np.abs(np.arange(length) - middle * width) < radius * width + 1]
        for middle, radius, length in zip(centre, panel.radii, depth.shape[::-1], strict=True)
    )
    x, y = np.meshgrid(columns / width - centre[0], rows / width - centre[1])
    power = panel.squareness
    reach = (abs(x / panel.radii[0]) ** power + abs(y / panel.radii[1]) ** power) ** (1 / power)
    cover = 0.5 + (1 - reach) * min(panel.radii) * width
    box = np.ix_(rows, columns)
    picture[box] = blend(picture[box], _sample(texture, x, y), cover)
    depth[box] = np.where(cover > 0.5, panel.metres, depth[box])


def _sample(texture: Picture, x: NDArray[np.floating], y: NDArray[np.floating]) -> Picture:
    """Interpolate a texture, which repeats in both directions."""
    (left, across), (top, down) = (np.divmod(each * _TEXTURE, 1) for each in (x, y))
    columns, rows = ([(a.astype(int) + n) % _TEXTURE for n in (0, 1)] for a in (left, top))
    upper, lower = (blend(texture[r, columns[0]], texture[r, columns[1]], across) for r in rows)
    return blend(upper, lower, down)
