"""Compares the blocks that a camera called changed with what they turned out to hold."""

import math
from dataclasses import dataclass
from itertools import compress
from operator import mul
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats, Numbers
from wzcam.codec.scene import Scene
from wzcam.transport.protocol.types import Steering, VerifiedSlice

Mask: TypeAlias = NDArray[np.bool_]

LOW = slice(1, 6)  # the AC positions that motion shows in most
HIGH = slice(21, 64)  # positions that hold little but noise
ROUNDING_ENERGY = 0.4  # the change of a low position that quantising explains, in squared steps
WHITE_ENERGY = 4.0  # and that noise explains, over the usual change of a high position
LARGEST_GAIN = 2.0  # of a change of exposure
GAIN_ENERGY = 0.01  # and that uneven light explains, as a share of the block's own energy
FORESEEN_STEPS = 0.3  # an index that the past predicted this far towards is no noise
PAN_SAMPLES = 0.15  # a frame, by which the most textured quarter of the blocks moves in a pan
STEP_LEVELS = 3.0  # by which most blocks' means move when the exposure steps
CLIPPED_LEVEL = 122  # from mid-grey; a block beyond it has lost its noise
MOVED_SHARE = 0.4  # of those blocks; if more hold another pattern, the camera moves too
LIGHT_DEVIATIONS = 3.0  # by which more of a row's blocks go one way than chance has it
LIGHT_SHARE = (
    0.25  # of the blocks whose mean moved; if more lie in such rows, it is the light that changed
)
ALIKE_SHARE = 0.7  # the same, less those against their row, for the light to explain a shift


@dataclass(frozen=True)
class Changes:
    """One frame. Arrays are by row and column of luma blocks."""

    steering: Steering
    coded: Mask
    changed: Mask  # by the camera's test
    near: Mask  # it was tested against the near threshold
    unmoved: Mask  # skipped, or holding the same pattern as before
    flat: Mask  # the half with the least texture, less those that are clipped
    levels: Floats  # each block's mean
    steps: Floats  # that each was last coded with
    grain: Numbers  # each coded block's high indices that were not foreseen
    light: NDArray[np.int_]  # by row: 1 if it grew brighter as a whole, -1 if darker, else 0
    relit: bool  # the light changed
    stepped: bool  # it did so by much, and nearly everywhere
    panned: bool  # most of what could show motion did


class ChangeFinder:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._grid = np.ascontiguousarray(scene.luma_blocks, np.int32)
        rows, columns = shape = self._grid.shape
        self._steps = np.zeros(shape, np.float32)
        self._history = kernels.Struct(
            "wz_block_history",
            rows=rows,
            columns=columns,
            low_stop=LOW.stop,
            high=HIGH.start,
            rounding_energy=ROUNDING_ENERGY,
            white_energy=WHITE_ENERGY,
            largest_gain=LARGEST_GAIN,
            gain_energy=GAIN_ENERGY,
            clipped_level=CLIPPED_LEVEL,
            numbers=self._grid,
            coefficients=np.zeros((*shape, 64), np.float32),
            steps=self._steps,
            texture=np.zeros(shape, np.float32),
            changed=np.zeros(shape, np.uint8),
            scratch=np.empty((3, *shape), np.float32),
        )

    def find(self, slices: list[VerifiedSlice]) -> Changes:
        """Take the slices of the frame that the scene now shows."""
        scene, grid = self._scene, self._grid
        kinds, grain = np.zeros(scene.outside, np.uint8), np.zeros(scene.outside, np.int32)
        for header, indices in slices:
            own = header.blocks, np.ascontiguousarray(indices), len(indices)
            past = scene.foreseen, scene.step, HIGH.start, FORESEEN_STEPS
            kernels.call("wz_count_grain", *own, *past, grain)
            kinds[header.blocks] = 2 - header.settled
        origins = scene.picture.origins.take(grid[kinds.take(grid) > 0])
        fresh = scene.picture.coefficients(origins, len(origins))
        masks, levels = np.empty((5, *grid.shape), np.uint8), np.empty(grid.shape, np.float32)
        ballots, figures = np.empty((2, len(grid)), np.int32), np.empty(4, np.float32)
        kernels.call(
            "wz_find_changes",
            *(self._history.pointer, kinds, scene.step, scene.vectors[1], fresh, len(origins)),
            *(masks, levels, ballots, figures),
        )
        coded, changed, near, unmoved, flat = masks.view(bool)
        motion_y, motion_x, share_moved, usual_shift = figures.tolist()

        votes, voters = ballots.tolist()
        overall = _direction(sum(votes) / 2, sum(voters))
        light = [overall or _direction(*row) for row in zip(votes, voters, strict=True)]
        relit = sum(compress(voters, light)) > LIGHT_SHARE * sum(voters)
        # The search also finds motion in a change of light.
        lit_alike = sum(map(mul, votes, light)) > ALIKE_SHARE * sum(voters)
        shifted = math.hypot(motion_y, motion_x) > PAN_SAMPLES and not lit_alike
        return Changes(
            slices[0][0].steering,
            coded,
            changed,
            near,
            unmoved,
            flat=flat,
            levels=levels,
            steps=self._steps,
            grain=grain.take(grid),
            light=np.array(light),
            relit=relit,
            stepped=relit and usual_shift > STEP_LEVELS,
            panned=shifted or share_moved > MOVED_SHARE,
        )


def _direction(votes: float, voters: int) -> int:
    """Return the sign of the votes, or 0 if chance explains them."""
    return (1 if votes > 0 else -1) * (votes**2 > LIGHT_DEVIATIONS**2 * voters)
