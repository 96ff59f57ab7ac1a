"""Compares the blocks that a camera called changed with what they turned out to hold."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats, Indices, Numbers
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
    grain: NDArray[np.intp]  # each coded block's high indices that were not foreseen
    light: NDArray[np.int_]  # by row: 1 if it grew brighter as a whole, -1 if darker, else 0
    relit: bool  # the light changed
    stepped: bool  # it did so by much, and nearly everywhere
    panned: bool  # most of what could show motion did


class ChangeFinder:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._grid = scene.luma_blocks
        self._coefficients = np.zeros((*self._grid.shape, 64), np.float32)
        self._steps = np.zeros(self._grid.shape, np.float32)
        self._texture = np.zeros(self._grid.shape, np.float32)
        self._changed = np.zeros(self._grid.shape, bool)

    def find(self, slices: list[VerifiedSlice]) -> Changes:
        """Take the slices of the frame that the scene now shows."""
        kinds = np.zeros(self._scene.outside, np.int8)
        grain = np.zeros(self._scene.outside, np.intp)
        for header, indices in slices:
            grain[header.blocks] = self._count_unforeseen(header.blocks, indices)
            kinds[header.blocks] = 2 - header.settled
        coded, changed = kinds[self._grid] > 0, kinds[self._grid] == 2
        near, self._changed = self._changed.copy(), changed
        near[1:] |= changed[:-1]
        near[:, 1:] |= changed[:, :-1]

        unmoved, shift = np.ones_like(coded), np.zeros(coded.shape, np.float32)
        if coded.any():
            unmoved[coded], shift[coded] = self._compare(coded)
        half, top = np.quantile(self._texture, (0.5, 0.75))
        levels = self._coefficients[..., 0] / np.float32(8)
        signs = np.sign(shift) * (changed & unmoved & (np.abs(shift) > 1))
        votes, voters = signs.sum(1), np.count_nonzero(signs, axis=1)
        light = np.sign(votes).astype(int) * _is_lopsided(votes, voters)
        if _is_lopsided(votes.sum() / 2, voters.sum()):
            light[:] = np.sign(votes.sum())
        relit = bool(voters[light != 0].sum() > LIGHT_SHARE * voters.sum())
        textured = self._texture >= top
        motion = np.median(self._scene.vectors[1][self._grid[textured]], axis=0)
        # The search also finds motion in a change of light.
        lit_alike = votes @ light > ALIKE_SHARE * voters.sum()
        shifted = np.hypot(*motion) > PAN_SAMPLES and not lit_alike
        return Changes(
            slices[0][0].steering,
            coded,
            changed,
            near,
            unmoved,
            flat=(self._texture <= half) & (np.abs(levels) < CLIPPED_LEVEL),
            levels=levels,
            steps=self._steps,
            grain=grain[self._grid],
            light=light,
            relit=relit,
            stepped=relit and bool(np.median(np.abs(shift * unmoved)) > STEP_LEVELS),
            panned=bool(shifted or np.mean(~unmoved[textured]) > MOVED_SHARE),
        )

    def _count_unforeseen(self, blocks: Numbers, indices: Indices) -> NDArray[np.intp]:
        signs, steps = np.sign(indices[:, HIGH]), self._scene.step[blocks, None]
        foreseen = signs * self._scene.foreseen[blocks, HIGH] > FORESEEN_STEPS * steps
        return np.asarray(np.count_nonzero(signs * ~foreseen, axis=1))

    def _compare(self, coded: Mask) -> tuple[Mask, Floats]:
        """Return whether each coded block kept its pattern, and how far its mean moved."""
        picture, numbers = self._scene.picture, self._grid[coded]
        new = picture.coefficients(picture.origins[numbers], len(numbers)).T
        old, steps = self._coefficients[coded], self._scene.step[numbers]
        texture = np.mean(new[:, LOW] ** 2, axis=1)
        # A change of exposure scales every pattern alike.
        gain = (np.sum(new[:, LOW] * old[:, LOW]) + 1) / (np.sum(old[:, LOW] ** 2) + 1)
        difference = new - np.clip(gain, 1 / LARGEST_GAIN, LARGEST_GAIN) * old
        explained = (
            ROUNDING_ENERGY * np.maximum(steps, self._steps[coded]) ** 2
            + WHITE_ENERGY * np.median(np.mean(difference[:, HIGH] ** 2, axis=1))
            + GAIN_ENERGY * texture
        )
        self._coefficients[coded], self._steps[coded], self._texture[coded] = new, steps, texture
        return np.mean(difference[:, LOW] ** 2, axis=1) < explained, (new - old)[:, 0] / 8


def _is_lopsided(votes: Floats, voters: NDArray[np.intp]) -> Mask:
    return np.asarray(votes**2 > LIGHT_DEVIATIONS**2 * voters)
