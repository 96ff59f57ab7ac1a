"""Concealment from the frame itself: the surroundings diffuse inwards, along their edges."""

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats, Numbers
from wzcam.codec.concealment import windows
from wzcam.codec.scene import Scene

DIRECTIONS = np.array([(0, 1), (1, 0), (1, 1), (1, -1)])
ITERATIONS = 12
_BORDER = 3  # samples around a lost block in which edges are measured
_FLAT = 4.0  # a squared gradient that is only noise


def conceal(scene: Scene, lost: Numbers) -> None:
    samples = scene.picture.samples.reshape(-1)
    known = windows.mask(scene, windows.others(scene, lost))
    inside = known | windows.mask(scene, lost)
    cells = windows.cells(scene, lost)
    samples[cells] = _interpolate(samples, known, cells, scene.picture.stride)

    steps = DIRECTIONS @ (scene.picture.stride, 1)
    conductance = _conductance(samples, known, windows.cells(scene, lost, _BORDER), steps)
    neighbours = cells + np.concatenate([steps, -steps])[:, None, None, None]
    weights = np.tile(conductance, (2, 1))[..., None, None] * inside[neighbours]
    weights /= weights.sum(0)
    for _ in range(ITERATIONS):
        samples[cells] = (weights * samples[neighbours]).sum(0)


def _interpolate(
    samples: Floats, known: NDArray[np.bool_], cells: NDArray[np.intp], stride: int
) -> Floats:
    """Give the diffusion a start: the samples just outside the block, weighed by nearness."""
    near = 1 / np.arange(1, 9, dtype=np.float32)
    sides = (
        (cells[:, :1] - stride, near[:, None]),
        (cells[:, -1:] + stride, near[::-1, None]),
        (cells[:, :, :1] - 1, near),
        (cells[:, :, -1:] + 1, near[::-1]),
    )
    # A block with no side to go by keeps what it showed.
    weight = np.full(cells.shape, 1e-4, np.float32)
    total = weight * samples[cells]
    for side, nearness in sides:
        weight += known[side] * nearness
        total += known[side] * nearness * samples[side]
    return np.asarray(total / weight, np.float32)


def _conductance(
    samples: Floats, known: NDArray[np.bool_], around: NDArray[np.intp], steps: NDArray[np.intp]
) -> Floats:
    """Return (directions, blocks) weights, which are high where the surroundings change least."""
    ahead = around + steps[:, None, None, None]
    pairs = known[around] & known[ahead]
    change = (pairs * (samples[ahead] - samples[around]) ** 2).sum((2, 3))
    lengths = (DIRECTIONS**2).sum(1, keepdims=True)
    energy = change / (pairs.sum((2, 3)) + 1) / lengths + _FLAT
    return np.asarray((energy.min(0) / energy) ** 2 / lengths, np.float32)
