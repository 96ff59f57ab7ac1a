"""Guesses at a block's coefficients, from motion, background and smoothness, for the model."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats
from wzcam.codec.motion_search import BLACK_DC, MotionSearch
from wzcam.codec.scene import AROUND, CodedBlocks
from wzcam.codec.transform import BASIS, COLUMNS, ROWS
from wzcam.transport.protocol.layout import ZIGZAG


def interpolation_taps(phases: int) -> Floats:
    """Return 8-tap Lanczos filters for so many fractions of a sample."""
    distance = np.arange(-3, 5) - np.arange(phases)[:, None] / phases
    taps = np.sinc(distance) * np.sinc(distance / 4)
    return np.asarray(taps / taps.sum(1, keepdims=True), np.float32)


TAPS = interpolation_taps(8)
OWN, WIDE, LAST, ZERO, OLDER = 0, 5, 6, 7, 8
"""Candidate vectors. Those from 1 to 4 are the edge neighbours' own."""

LIGHT_SHARE = 0.5  # of the blocks, that must be coded for the light to have changed
LIGHT_GAIN = 0.8  # the most that may be left of the usual error once the change is allowed for
STEEPEST_SLOPE = 0.15  # samples of motion for each sample of distance


class Moved(NamedTuple):
    """Coefficients by position and rank."""

    blend: Floats  # the candidates, weighed by how well they match what is known
    fitted: Floats  # the blend, adjusted to match it better
    overlapped: Floats  # the block's own vector, fading into its neighbours'
    older: Floats  # from the picture before the last, whose detail may line up better
    spread: Floats  # how much the candidates disagree
    gradient: Floats  # how much a coefficient changes with a shift of one sample


class MotionHypotheses:
    """Guesses from the last picture, moved by the vectors that the search has found so far.

    With `looks`, it guesses again only when the number of known positions has reached one of those.
    """

    def __init__(
        self, blocks: CodedBlocks, search: MotionSearch | None = None, looks: Sequence[int] = ()
    ) -> None:
        self._blocks, self._looks, self._looked = blocks, looks, -1
        self.search = search or MotionSearch(blocks)
        self._near = blocks.scene.around_or_self[blocks.numbers, :WIDE]
        self.candidates: Floats = np.zeros(
            (blocks.columns, kernels.lib.WZ_CANDIDATES, 2), np.float32
        )
        self.candidates[: blocks.count, LAST] = blocks.scene.vectors[1, blocks.numbers]
        self._limits = blocks.scene.vector_limits[:, blocks.numbers, None]
        self._lit = not self.search.reaches_far  # whether the light is settled
        self.moved: Floats = np.zeros((len(Moved._fields), 64, blocks.columns), np.float32)
        """The arrays of `Moved`, as the last prediction left them."""

    def predict(self, stop: int) -> None:
        """Predict at least the positions before `stop`, and all of `blend` and `spread`."""
        stop = 10 if stop <= 10 else 64  # what spatial prediction reads
        self._run([64, stop, stop, stop, 64, stop])

    def predict_last(self) -> Moved:
        """Predict what reconstruction needs: all of `fitted` and `older`, and `blend`'s DC."""
        self._run([1, 64, 0, 64, 0, 0])
        return Moved(*self.moved)

    def _run(self, wanted: list[int]) -> None:
        blocks, scene = self._blocks, self._blocks.scene
        if self._looks:
            if self._looked >= 0 and not any(
                self._looked < n <= blocks.known_count for n in self._looks
            ):
                return
            self._looked, wanted = blocks.known_count, [64] * len(wanted)
        candidates = self.candidates[: blocks.count]
        if scene.frames:
            if not self._lit and (blocks.known_count or blocks.ahead is not None):
                self._lit, self.search.gain = True, self._change_of_light()
            self.search.update()
            narrow, wide = self.search.vectors
            candidates[:, :WIDE] = narrow.take(self._near, axis=0)
            candidates[:, WIDE] = wide.take(blocks.numbers, axis=0)
            candidates[:, OLDER] = self._older_vectors(candidates)
            least, most = self._limits
            np.minimum(np.maximum(candidates, least, out=candidates), most, out=candidates)
            kernels.share(
                "wz_motion_hypotheses",
                *(scene.picture.samples, scene.older_samples, scene.picture.stride, blocks.origins),
                *(
                    candidates,
                    self.slopes(),
                    self.gains(),
                    TAPS,
                    BASIS,
                    ZIGZAG,
                    blocks.known,
                    blocks.known_count,
                ),
                *(np.array(wanted, np.int32), blocks.noise_floor(), 0.7 * blocks.known_count**0.5),
                *(self.moved, blocks.columns),
                count=blocks.count,
                grain=32,
            )

    def _older_vectors(self, candidates: Floats) -> Floats:
        return np.asarray(candidates[:, WIDE] + candidates[:, LAST])

    def slopes(self) -> Floats:
        """Return how the wide field changes across and down each block, as in a zoom or a turn.

        Of the steps to the two neighbours it takes the smaller, so an object's edge counts as none.
        """
        wide = self.search.vectors[1].take(self._near, axis=0)
        before, after = wide[:, :1] - wide[:, 1::2], wide[:, 2::2] - wide[:, :1]
        low, high = np.minimum(before, after), np.maximum(before, after)
        smaller = np.maximum(low, 0) + np.minimum(high, 0)
        return np.asarray((smaller / 8).clip(-STEEPEST_SLOPE, STEEPEST_SLOPE))

    def gains(self) -> Floats:
        """Return each block's change of light, and what that adds to its DC."""
        gain = self.search.gain
        of_luma_and_chroma = np.array([[gain, BLACK_DC * (1 - gain)], [gain, 0]], np.float32)
        return of_luma_and_chroma.take(self._blocks.chroma, axis=0)

    def _change_of_light(self) -> float:
        """Compare the known DCs with what was predicted of them."""
        blocks = self._blocks
        usable = ~blocks.chroma if blocks.ahead is None else ~blocks.chroma & blocks.ahead
        now, before = (
            each[0, : blocks.count][usable] - BLACK_DC for each in (blocks.known, self.moved[0])
        )
        if blocks.share_coded < LIGHT_SHARE or not len(now) or not self.moved[0, 0].any():
            return 1.0
        gain = float(np.median((now + 1) / (np.maximum(before, 0) + 1)).clip(0.25, 4))
        errors = np.median(np.abs([now - gain * before, now - before]), axis=1)
        return gain if errors[0] < LIGHT_GAIN * errors[1] else 1.0


TRUSTED_FRAMES = 30  # the longest rest that counts, so that a moved chair becomes background


def recall_background(blocks: CodedBlocks, held: Floats) -> Floats:
    """Return what the blocks showed when they last stood still, which an object may now uncover.

    It first learns from blocks that end a long rest. `held` is what they showed until this frame.
    """
    scene, numbers = blocks.scene, blocks.numbers
    rest = scene.frames - scene.changed_at[numbers]
    learnt = np.flatnonzero(~blocks.settled & (2 * rest >= scene.background_frames[numbers]))
    scene.background[numbers[learnt]] = held.T[learnt]
    scene.background_frames[numbers[learnt]] = np.minimum(rest[learnt], TRUSTED_FRAMES)
    scene.changed_at[numbers[~blocks.settled]] = scene.frames
    return blocks.padded(scene.background[numbers].T)


CONTINUED_POSITIONS = 15  # later positions say little about a block's neighbours
ERROR_CORRELATION = 0.8  # between adjacent samples of the prediction error
PICTURE_CORRELATION = 0.95  # between adjacent samples of the picture


@cache
def continuation_weights(known: int, correlation: float) -> Floats:
    """Return (64, known, 5) weights on a block's and its edge neighbours' known positions.

    They guess its next coefficients from smoothness, as the mean in a separable Gauss-Markov field.
    """
    if not known:
        return np.zeros((64, 0, 5), np.float32)
    distance = np.arange(8)[:, None] - np.arange(8)
    one_way = {
        apart: BASIS @ correlation ** np.abs(distance + 8.0 * apart) @ BASIS.T
        for apart in range(-2, 3)
    }

    def covariance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        down, across = first - second
        return np.asarray(
            one_way[down][np.ix_(ROWS, ROWS[:known])]
            * one_way[across][np.ix_(COLUMNS, COLUMNS[:known])]
        )

    places = AROUND[:5]
    among = np.block([[covariance(a, b)[:known] for b in places] for a in places])
    toward = np.hstack([covariance(places[0], b) for b in places])
    weights = np.linalg.solve(among + 0.05 * np.eye(len(among)), toward.T).T
    by_position = weights.reshape(64, 5, known).transpose(0, 2, 1)
    return np.ascontiguousarray(by_position, np.float32)
