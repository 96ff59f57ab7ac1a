"""Measures a sensor's noise from its false alarms, and from its grain.

A false alarm is a block that the camera called changed, and that turned out to hold the same
pattern. Noise raises them all over the picture, and in flat blocks as often as in any.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.noise import regions
from wzcam.codec.noise.changes import Changes, Mask
from wzcam.codec.noise.grain import GrainMeter

# Noise is a deviation in grey levels. These were chosen on the training clips with noise added.
LEAST_LEVELS = 3.3  # less noise than this is left to the user's qp
LEAST_PAN_LEVELS = 6.0  # the same under a moving camera, where the grain is the only evidence
MOST_LEVELS = 18.0
TAIL = 6.0  # noise passes its own threshold in (1 + TAIL) / e**TAIL of the blocks, or 1.7%
GRAIN_SLACK = 1.25  # the noise may be this much above the grain, for it is seldom quite white
ONSET_SHARE = 0.02  # of the flat blocks, that have to be false alarms for steering to start
ONSET_ALARMS = 3  # and the fewest of them, in the quiet region
ENOUGH_ALARMS = 24  # for a verdict; twice as many before steering starts
ENOUGH_TRIALS = 800  # the same, however few the alarms
LEAST_FALL = 0.84  # the share of the estimate that survives a verdict with any alarms
SILENT_TRIALS = 2000  # after more with no alarm, the estimated variance falls in proportion
PAN_MEMORY = 0.9  # the share that survives a frame in which the camera moves
SMALLEST_MOVE = 0.04  # as a share; new thresholds cost a reply and a longer header


def noise_threshold(levels: float, detail_gain_q6: int) -> float:
    """Return the distance that white noise seldom passes. docs/design/noise.md derives it."""
    return TAIL * levels**2 / 4 * (1 + detail_gain_q6**2 / 16)


@lru_cache(maxsize=64)
def _alarm_shares(threshold: int, detail_gain_q6: int) -> NDArray[np.float64]:
    """Return the share of blocks that pass a threshold, under each candidate's noise.

    This is the tail of a sum of four squares. Where the real distance has another, the estimate
    takes more steps, and still ends at the same share of false alarms.
    """
    x = TAIL * (threshold + 0.5) / (noise_threshold(1, detail_gain_q6) * regions.CANDIDATES**2)
    return np.asarray((1 + x) * np.exp(-x))


class NoiseMeter:
    """Judges each frame by the thresholds that it was coded with, so late orders do no harm."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.levels = 0.0
        self._regions, self._grain = regions.number_regions(shape), GrainMeter(shape)
        self._trials = np.zeros(regions.COUNT)
        self._alarms = np.zeros(regions.COUNT)
        self._expected = np.zeros((regions.COUNT, len(regions.CANDIDATES)))
        self._silent_trials = 0.0
        self._last: Changes | None = None

    def observe(self, changes: Changes) -> None:
        self._last, steering = changes, changes.steering
        self._grain.observe(changes)
        if changes.panned:
            self._follow_grain()
        elif not changes.relit:
            tried, gain_q6 = changes.flat & changes.unmoved, steering.detail_gain_q6
            self._try(self._count(tried & changes.near), steering.near_threshold, gain_q6)
            self._try(self._count(tried & ~changes.near), steering.far_threshold, gain_q6)
            self._alarms += self._count(tried & changes.changed)
            self._judge()

    def observe_still(self, frames: int) -> None:
        """Take frames in which no block passed the far threshold."""
        if last := self._last:
            trials, steering = frames * self._count(last.flat), last.steering
            self._try(trials, steering.far_threshold, steering.detail_gain_q6)
            self._judge()

    def _count(self, blocks: Mask) -> NDArray[np.intp]:
        return np.bincount(self._regions[blocks], minlength=regions.COUNT)

    def _try(self, trials: NDArray[np.intp], threshold: int, detail_gain_q6: int) -> None:
        self._trials += trials
        self._expected += trials[:, None] * _alarm_shares(threshold, detail_gain_q6)

    def _follow_grain(self) -> None:
        """Under a moving camera every block changes, and only the grain tells of noise."""
        grain = self._grain.levels()
        grain *= grain > LEAST_PAN_LEVELS
        if abs(grain - self.levels) > 2 * SMALLEST_MOVE * self.levels:
            self._set(max(grain, PAN_MEMORY * self.levels))

    def _judge(self) -> None:
        seen = np.flatnonzero(self._trials)
        alarms, trials, expected = self._alarms[seen], self._trials[seen], self._expected[seen]
        care = 1 if self.levels else 2
        if alarms.sum() < care * ENOUGH_ALARMS and trials.sum() < care * ENOUGH_TRIALS:
            return
        order = np.argsort(alarms / trials)
        quiet, half = order[int(regions.QUIET_QUANTILE * len(order))], order[: len(order) // 2 + 1]
        at_least = regions.fit(alarms[quiet], expected[quiet])
        if at_least > self.levels:
            grain = self._grain.levels()
            at_least = min(at_least, GRAIN_SLACK * grain) * (grain >= LEAST_LEVELS)
        # Pooled, since a single region often has no alarm by chance.
        at_most = regions.fit(alarms[half].sum() + 1, expected[half].sum(0))
        self._silent_trials = 0 if alarms[half].any() else self._silent_trials + trials.sum()
        if at_least > (1 + SMALLEST_MOVE) * self.levels:
            if self.levels or alarms[quiet] >= max(ONSET_SHARE * trials[quiet], ONSET_ALARMS):
                self._set(at_least)
        elif self._silent_trials > SILENT_TRIALS:
            self._set(min(self.levels, at_most * (SILENT_TRIALS / self._silent_trials) ** 0.5))
        elif at_most < (1 - SMALLEST_MOVE) * self.levels:
            self._set(max(at_most, LEAST_FALL * self.levels))
        self._trials[:] = self._alarms[:] = self._expected[:] = 0

    def _set(self, levels: float) -> None:
        self.levels = min(float(levels), MOST_LEVELS) if levels >= LEAST_LEVELS else 0.0
