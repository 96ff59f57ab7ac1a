"""The kernel that compares a frame's blocks with their past, against its plain twin."""

from dataclasses import fields

import numpy as np
import pytest
from numpy.testing import assert_allclose

from wzcam.codec.noise.changes import (
    ALIKE_SHARE,
    CLIPPED_LEVEL,
    FORESEEN_STEPS,
    GAIN_ENERGY,
    HIGH,
    LARGEST_GAIN,
    LIGHT_DEVIATIONS,
    LIGHT_SHARE,
    LOW,
    MOVED_SHARE,
    PAN_SAMPLES,
    ROUNDING_ENERGY,
    STEP_LEVELS,
    WHITE_ENERGY,
    ChangeFinder,
    Changes,
)
from wzcam.codec.scene import Scene
from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import Slice, Steering


class PlainFinder:
    def __init__(self, scene):
        self._scene = scene
        self._grid = scene.luma_blocks
        self._coefficients = np.zeros((*self._grid.shape, 64), np.float32)
        self._steps = np.zeros(self._grid.shape, np.float32)
        self._texture = np.zeros(self._grid.shape, np.float32)
        self._changed = np.zeros(self._grid.shape, bool)

    def find(self, slices):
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

    def _count_unforeseen(self, blocks, indices):
        signs, steps = np.sign(indices[:, HIGH]), self._scene.step[blocks, None]
        foreseen = signs * self._scene.foreseen[blocks, HIGH] > FORESEEN_STEPS * steps
        return np.asarray(np.count_nonzero(signs * ~foreseen, axis=1))

    def _compare(self, coded):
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


def _is_lopsided(votes, voters):
    return np.asarray(votes**2 > LIGHT_DEVIATIONS**2 * voters)


@pytest.mark.usefixtures("each_build")
@pytest.mark.parametrize("size", [(8, 8, False), (150, 90, True)])
def test_changes_match_the_twin(size, benchmark):
    rng, layout = np.random.default_rng(0), BlockLayout(*size)
    scene = Scene(layout)
    finder, twin, samples = ChangeFinder(scene), PlainFinder(scene), scene.picture.samples
    samples[...] = rng.normal(0, 30, samples.shape) * (np.arange(samples.shape[1]) % 40 < 16)
    verdicts = set()
    for number in range(30):
        samples += rng.normal(rng.choice([0, 0, -6, 6]), 1, samples.shape)
        top = rng.integers(len(samples))
        samples[top : top + 40] = np.roll(samples[top : top + 40], number % 3, axis=1)
        scene.vectors[...] = rng.normal(rng.choice([0, 0, 1]), 0.1, scene.vectors.shape)
        scene.foreseen[...] = rng.normal(0, 5, scene.foreseen.shape)
        scene.step[...] = rng.choice([6, 12], layout.count)
        coded = np.flatnonzero(rng.random(layout.count) < rng.choice([0, 0.3, 1, 1]))
        slices = []
        for blocks in np.array_split(coded.astype(np.int32), 2):
            steering, settled = Steering(False, 30, 24, 0, 0, 0, 0), rng.random(len(blocks)) < 0.2
            header = Slice(steering, number, 0, 0, 0, True, blocks, settled, (), 0, 0, 0)
            slices.append((header, rng.integers(-1, 2, (len(blocks), 64), np.int16)))
        found, expected = finder.find(slices), twin.find(slices)
        for name in (field.name for field in fields(Changes)[1:]):
            assert_allclose(getattr(found, name), getattr(expected, name), err_msg=name)
        verdicts |= {(name, getattr(found, name)) for name in ("relit", "stepped", "panned")}
    assert len(verdicts) == 6 or layout.count == 1
    benchmark(finder.find, slices)
