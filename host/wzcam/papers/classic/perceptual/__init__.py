"""Finds the macroblocks whose side information would look wrong, so that only they get parity.

Four analyses each name suspects. An error that none of them sees, such as an edge drawn whole but
a sample out of place, is left in the picture.
"""

from typing import TYPE_CHECKING

import numpy as np

from wzcam.papers.classic.perceptual.macroblocks import Mask, edge_strength
from wzcam.papers.classic.perceptual.motion_consistency import irregular_motion
from wzcam.papers.classic.perceptual.motion_projection import invalid_projection
from wzcam.papers.classic.perceptual.texture_distribution import texture_map
from wzcam.papers.classic.perceptual.texture_structure import inconsistent_structure
from wzcam.papers.classic.perceptual.tidying import tidy
from wzcam.transport.protocol.types import Planes

if TYPE_CHECKING:
    from wzcam.codec.interpolation.frames import Interpolation

__all__ = ["regions", "texture_map"]

SCENE_CUT_SHARE = 0.2  # of the macroblocks, with another texture than the camera saw


def regions(
    side: "Interpolation", before: Planes, after: Planes, texture: Mask, position: float = 0.5
) -> Mask:
    """Return the macroblocks to ask parity for. `texture` is the camera's `texture_map`.

    `side` was interpolated at `position` between `before` and `after`.
    """
    other_texture = texture_map(side.guess[0]) != texture
    if other_texture.mean() > SCENE_CUT_SHARE:
        return np.ones_like(texture)
    strength = edge_strength(side.guess[0])
    return tidy(
        other_texture
        | irregular_motion(side.vectors, strength)
        | inconsistent_structure(side.earlier[0], side.later[0], strength)
        | invalid_projection(side.vectors, before[0], after[0], position)
    )
