"""Concealment from the frame before, moved as the blocks around the lost ones moved."""

import numpy as np

from wzcam.codec.arrays import Floats, Numbers
from wzcam.codec.concealment import spatial, windows
from wzcam.codec.scene import Scene

_NEARNESS = np.array([0, 2, 2, 2, 2, 1, 1, 1, 1], np.float32)  # in the order of `scene.AROUND`
_RAMP = np.maximum(0.5 - (np.arange(8, dtype=np.float32) + 0.5) / 10, 0)
_FADES = np.stack(np.broadcast_arrays(_RAMP, _RAMP[::-1], _RAMP[:, None], _RAMP[::-1, None]))
"""How much each sample follows the left, right, upper and lower neighbour's vector."""


def conceal(scene: Scene, lost: Numbers) -> None:
    if not scene.frames:
        spatial.conceal(scene, lost)
        return
    field = motion_field(scene, lost)
    scene.picture.write(lost, compensate(scene, lost, field))
    scene.vectors[:, lost], scene.coded_at[lost] = field[lost], scene.frames


def motion_field(scene: Scene, lost: Numbers) -> Floats:
    """Return every block's vector. A lost one takes its neighbours', or else keeps its last."""
    field = scene.vectors[0] * (scene.coded_at == scene.frames)[:, None]
    around = scene.around_or_self[lost, : len(_NEARNESS)]
    weights = _NEARNESS * ~np.isin(around, lost)
    total = (weights[..., None] * field[around]).sum(1) + 0.01 * scene.vectors[1, lost]
    field[lost] = total / (weights.sum(1, keepdims=True) + 0.01)
    chroma = lost[scene.chroma[lost]]
    field[chroma] = field[scene.covered[chroma]].mean(1) / 2
    return np.asarray(field, np.float32)


def compensate(scene: Scene, lost: Numbers, field: Floats) -> Floats:
    """Return the blocks moved by their vectors, fading into their neighbours' at the sides."""
    own = windows.moved(scene, lost, field[lost])
    pixels = own.copy()
    for side, fade in zip(scene.around_or_self[lost, 1:5].T, _FADES, strict=True):
        pixels += fade * (windows.moved(scene, lost, field[side]) - own)
    return pixels
