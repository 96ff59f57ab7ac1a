"""Raises a steering's thresholds and steps above the noise and flicker that were measured."""

import math
from dataclasses import replace

import numpy as np

from wzcam.codec.noise.changes import ChangeFinder, Mask
from wzcam.codec.noise.flicker import FlickerMeter
from wzcam.codec.noise.sensor import NoiseMeter, noise_threshold
from wzcam.codec.scene import Scene
from wzcam.transport.protocol.types import Conditions, Steering, VerifiedSlice

# These two bound what a skipped block can hide.
MOST_THRESHOLD = 4 * 16**2  # 16 grey levels in each byte of a signature
REFRESH_LOG2 = 6  # under raised thresholds, each block is coded once in 2**6 coded frames

STEP_PER_LEVEL = 4.6  # the finest step for each grey level of noise; less would code the noise
PAN_STEP_PER_LEVEL = 3.6  # the same under a moving camera, whose noise is not frozen in
PAN_THRESHOLD_SHARE = 0.2  # of the noise's threshold; skipping would smear its fine detail
CHANGED_QP = 2  # added to that step's qp for a changed block

# Flicker hardly moves a signature's detail sums, so they can weigh more and go on seeing a digit.
STRONG_FLICKER = 4 * 7**2  # the threshold from which their gain is doubled
MOST_GAIN_Q6 = 15  # that an order can hold
QUIET_LEVELS = 5.0  # unless there is more noise than this, which would be doubled too

# When the noise ends, the blocks that it left coarse are coded again sooner.
COARSE_QP = 4  # above that of a block that comes to rest now
COARSE_SHARE = 0.05  # of the blocks
MENDING_REFRESH_LOG2 = 3


class NoiseSteerer:
    """It goes on measuring while it is turned off, so that it can be turned on at any time."""

    def __init__(self, scene: Scene) -> None:
        shape = scene.luma_blocks.shape
        self.noise, self.flicker = NoiseMeter(shape), FlickerMeter(shape)
        self.unmoved: Mask = np.zeros(shape, bool)
        """The luma blocks whose motion in the last frame was only noise or a change of light."""
        self._finder = ChangeFinder(scene)
        self._on = True
        self._settling = 0  # frames until the blocks that an exposure step changed are at rest
        self._still_frames = 0
        self._noisy_qps = np.zeros(shape, int)  # qp_settled, for blocks last coded under noise

    def observe(self, slices: list[VerifiedSlice]) -> None:
        """Take in the frame just finished."""
        changes = self._finder.find(slices)
        steering = changes.steering
        self._noisy_qps[changes.coded] = steering.qp_settled if self.noise.levels else 0
        if steering.key:
            return  # one picture cannot tell noise from texture
        self.noise.observe(changes)
        self.flicker.observe(changes)
        self._settling = steering.settle_age + 1 if changes.stepped else max(self._settling - 1, 0)
        disturbed = self.noise.levels or self.flicker.threshold or self._settling
        self.unmoved = changes.unmoved & bool(self._on and disturbed and not changes.panned)

    def steer(self, steering: Steering, conditions: Conditions, moving: bool) -> Steering:
        """Return `steering` as it is, unless there is noise or flicker to steer for."""
        if frames := conditions.still_frames - self._still_frames:
            self._still_frames += frames
            self.noise.observe_still(frames)
            self.flicker.observe_still(frames)
        self._on = conditions.controls.noise_steering
        if not self._on or steering.key:
            return steering
        if self.noise.levels or self.flicker.threshold:
            steering = self._raised(steering, moving)
        coarse = self._noisy_qps >= steering.qp_settled + COARSE_QP
        if np.count_nonzero(coarse) > COARSE_SHARE * coarse.size:
            return replace(steering, refresh_log2=MENDING_REFRESH_LOG2)
        return steering

    def _raised(self, steering: Steering, moving: bool) -> Steering:
        levels, flicker = self.noise.levels, self.flicker.threshold
        gain_q6 = steering.detail_gain_q6
        if flicker > STRONG_FLICKER and levels < QUIET_LEVELS:
            gain_q6 = min(2 * gain_q6, MOST_GAIN_Q6)
        noise = noise_threshold(levels, gain_q6) * (PAN_THRESHOLD_SHARE if moving else 1)
        least = min(round(noise + flicker), MOST_THRESHOLD)
        # Higher thresholds alone would freeze the noise in. A wider step takes it out.
        step = levels * (PAN_STEP_PER_LEVEL if moving else STEP_PER_LEVEL)
        least_qp = round(4 + 6 * math.log2(step)) if step else -CHANGED_QP
        return replace(
            steering,
            qp_changed=max(steering.qp_changed, least_qp + CHANGED_QP),
            qp_settled=max(steering.qp_settled, least_qp),
            near_threshold=max(steering.near_threshold, least),
            far_threshold=max(steering.far_threshold, least),
            refresh_log2=REFRESH_LOG2 if least > steering.far_threshold else steering.refresh_log2,
            detail_gain_q6=gain_q6,
        )
