"""Gathers what the model is told about the coefficients of the next stage."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from wzcam.decoding.arrays import Floats
from wzcam.decoding.coded_blocks import CodedBlocks
from wzcam.decoding.side_information.background import recall_background
from wzcam.decoding.side_information.continuation import Continuation
from wzcam.decoding.side_information.motion import LAST, OLDER, OWN, WIDE, ZERO, MotionHypotheses
from wzcam.decoding.transform import COLUMNS, ROWS

GUESSES = ("blend", "fitted", "overlapped", "older", "held", "background")
HYPOTHESES = (*GUESSES, "error_trend", "picture_trend")
"""Signed guesses at a coefficient. The model's means are weighted sums of these."""

SIZES = (
    *("spread", "gradient", "nearby_blend", "nearby_spread", "history", "side_history"),
    *("nearby_error", "nearby_surprise", "nearby_side_surprise", "nearby_known"),
)
"""Clues to how large a coefficient or its error is. Nearby means in frequency."""

VALUES = HYPOTHESES + SIZES
INPUTS = (
    *((name, None) for name in ("blend", "held", "error_trend", "picture_trend", *SIZES)),
    *((name, "blend") for name in (*GUESSES[1:], "picture_trend")),
)
"""The model sees the log magnitude of each value, or of each difference of two."""

FIXED_INPUTS, SIZE_INPUTS, MOTION_INPUTS = 7, 10, 8
BLOCK_INPUTS = FIXED_INPUTS + SIZE_INPUTS + MOTION_INPUTS
POSITION_INPUTS = 9
_POSITION_INPUTS: Floats = np.zeros((64, POSITION_INPUTS), np.float32)
_POSITION_INPUTS[:, :3] = np.log1p([ROWS, COLUMNS, np.arange(64)]).T - [0, 0, 2]


@dataclass(frozen=True)
class Context:
    values: Floats  # (VALUES, positions, columns)
    block_inputs: Floats  # (BLOCK_INPUTS, columns)
    position_inputs: Floats  # (positions, POSITION_INPUTS)
    steps: Floats  # (positions, columns)


@cache
def _nearness(known: int) -> Floats:
    """Return (64, known) weights that average over the closest frequencies."""
    distance = np.hypot(ROWS[:, None] - ROWS[:known], COLUMNS[:, None] - COLUMNS[:known])
    weights = np.exp(-1.2 * distance)
    weights[:, 0] *= 0.3 if known < 64 else 0
    return np.asarray(weights / weights.sum(1, keepdims=True), np.float32)


def _log_size(size: Floats) -> Floats:
    return np.log(size + np.float32(0.03))


class ContextBuilder:
    """Builds one slice's contexts, stage after stage."""

    def __init__(self, blocks: CodedBlocks) -> None:
        self._blocks = blocks
        scene, numbers = blocks.scene, blocks.numbers
        self.motion = MotionHypotheses(blocks)
        self._continuation = Continuation(blocks)
        self._held = scene.picture.coefficients(blocks.origins, blocks.columns)
        self._background = recall_background(blocks, self._held)
        self._history = blocks.padded(scene.surprise[numbers].T)
        self._side_history = blocks.mean_of_sides(self._history)
        self._mean_history = self._history.sum(1) / blocks.count
        self._drift = blocks.padded(scene.drift[scene.around_or_self[numbers, :9]].mean(1))
        self._covered = blocks.ranks[scene.covered[numbers[blocks.chroma]]]
        self._fixed_inputs = blocks.padded(
            np.stack(
                [
                    np.log(blocks.step[: blocks.count] / 25),
                    np.log(scene.step[numbers] / blocks.step[: blocks.count]),
                    np.log1p(np.minimum(scene.frames - scene.coded_at[numbers], 30)),
                    blocks.settled,
                    blocks.chroma,
                    blocks.coded_sides[: blocks.count] / 2,
                    (scene.around[numbers, 1:5] == scene.outside).any(1),
                ]
            )
        )

    def build(self, wanted: slice) -> Context:
        """Describe the positions `wanted`, which follow those that are known."""
        blocks = self._blocks
        moved = self.motion.predict(wanted.stop)
        guesses = (*moved[:4], self._held, self._background)
        values = np.empty((len(VALUES), wanted.stop - wanted.start, blocks.columns), np.float32)
        value = dict(zip(VALUES, values, strict=True))
        copied = (*guesses, moved.spread, moved.gradient, self._history, self._side_history)
        names = (*GUESSES, "spread", "gradient", "history", "side_history")
        for name, array in zip(names, copied, strict=True):
            value[name][...] = array[wanted]
        everywhere = _nearness(64)[wanted]
        np.matmul(everywhere, np.abs(moved.blend), out=value["nearby_blend"])
        np.matmul(everywhere, moved.spread, out=value["nearby_spread"])

        inputs = np.zeros((BLOCK_INPUTS, blocks.columns), np.float32)
        inputs[:FIXED_INPUTS] = self._fixed_inputs
        sizes = inputs[FIXED_INPUTS:-MOTION_INPUTS]
        if blocks.known_count:
            self._describe_known(guesses, wanted, value, sizes)
        else:
            values[VALUES.index("nearby_error") :] = 0
            value["error_trend"][...] = value["picture_trend"][...] = 0
            value["error_trend"][0] = self._drift
        sizes[...] = _log_size(sizes / blocks.step)
        self._describe_motion(inputs[-MOTION_INPUTS:, : blocks.count])
        return Context(values, inputs, self._position_inputs(wanted), blocks.steps[wanted])

    def _describe_known(
        self, guesses: tuple[Floats, ...], wanted: slice, value: dict[str, Floats], sizes: Floats
    ) -> None:
        """Fill in how each guess, and the model, fared on the positions decoded so far."""
        blocks = self._blocks
        count = blocks.known_count
        known, surprise = blocks.known[:count], blocks.surprise[:count]
        errors = known - np.array([guess[:count] for guess in guesses])
        value["error_trend"][...] = self._continuation.of_error(errors[1], wanted)
        value["picture_trend"][...] = self._continuation.of_picture(known, wanted)
        nearby, side_surprise = _nearness(count)[wanted], blocks.mean_of_sides(surprise)
        np.matmul(nearby, np.abs(errors[0]), out=value["nearby_error"])
        np.matmul(nearby, surprise, out=value["nearby_surprise"])
        np.matmul(nearby, side_surprise, out=value["nearby_side_surprise"])
        np.matmul(nearby[:, 1:], np.abs(known[1:]), out=value["nearby_known"])
        mean = np.full(count, 1 / count, np.float32)
        sizes[:6] = np.sqrt(mean @ (errors * errors))
        sizes[6] = mean @ surprise
        sizes[7] = mean @ self._history[:count]
        sizes[8:] = blocks.mean_of_sides(np.array([sizes[0], mean @ side_surprise]))
        if len(self._covered):
            sizes[9, : blocks.count][blocks.chroma] = sizes[6][self._covered].sum(1) / 4

    def _describe_motion(self, inputs: Floats) -> None:
        """Say how far the other candidates lie from each block's vector, and two from the grid.

        Fine detail is aliased, so it carries over well only at whole-sample shifts.
        """
        candidates = self.motion.candidates
        vectors = candidates.view(np.complex64)[..., 0]
        apart = np.abs(vectors - vectors[:, OWN, None]).T
        lengths = np.array(
            [apart[OWN + 1 : WIDE].sum(0) / 4, apart[WIDE], apart[LAST], apart[ZERO]]
        )
        inputs[:4] = np.log(lengths + np.float32(0.2))
        both = candidates[:, WIDE :: OLDER - WIDE].reshape(-1, 4).T
        inputs[4:] = 4 * np.abs(both - np.rint(both)) - 1

    def _position_inputs(self, wanted: slice) -> Floats:
        blocks = self._blocks
        count = blocks.known_count
        surprise = float(blocks.surprise[:count].sum()) / blocks.count
        usual = float(self._mean_history[:count].sum())
        inputs = _POSITION_INPUTS[wanted].copy()
        inputs[:, 3] = _log_size(self._mean_history[wanted] / blocks.step[-1]) + 2
        inputs[:, 4:] = (
            math.log1p(count) - 1,
            count == 0,
            blocks.scene.frames == 0,
            blocks.share_coded,
            min(max(math.log((surprise + 0.5) / (usual + 0.5)), -2), 2),
        )
        return inputs
