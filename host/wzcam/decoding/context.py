"""Gathers what the model is told about the coefficients of the next stage."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from wzcam.decoding.arrays import Floats
from wzcam.decoding.coded_blocks import CodedBlocks
from wzcam.decoding.side_information.background import recall_background
from wzcam.decoding.side_information.continuation import Continuation
from wzcam.decoding.side_information.motion import MotionHypotheses
from wzcam.decoding.transform import COLUMNS, ROWS

HYPOTHESES = ("blend", "fitted", "overlapped", "held", "background", "error_trend", "picture_trend")
"""Signed guesses at a coefficient. The model's means are weighted sums of these."""

SIZES = (
    *("spread", "gradient", "nearby_blend", "nearby_spread", "history", "side_history"),
    *("nearby_error", "nearby_surprise", "nearby_side_surprise", "nearby_known"),
)
"""Clues to how large a coefficient or its error is. Nearby means in frequency."""

VALUES = HYPOTHESES + SIZES
INPUTS = (
    *((name, None) for name in ("blend", "held", "error_trend", "picture_trend", *SIZES)),
    *((name, "blend") for name in ("fitted", "overlapped", "held", "background", "picture_trend")),
)
"""The model sees the log magnitude of each value, or of each difference of two."""

BLOCK_INPUTS = 20
POSITION_INPUTS = 9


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
        count = blocks.known_count
        known = blocks.known[:count]
        moved = self.motion.predict(64)
        values = np.empty((len(VALUES), wanted.stop - wanted.start, blocks.columns), np.float32)
        value = dict(zip(VALUES, values, strict=True))
        guesses = (moved.blend, moved.fitted, moved.overlapped, self._held, self._background)
        copied = (*guesses, moved.spread, moved.gradient, self._history, self._side_history)
        names = (*HYPOTHESES[:5], "spread", "gradient", "history", "side_history")
        for name, array in zip(names, copied, strict=True):
            value[name][...] = array[wanted]
        everywhere = _nearness(64)[wanted]
        np.matmul(everywhere, np.abs(moved.blend), out=value["nearby_blend"])
        np.matmul(everywhere, moved.spread, out=value["nearby_spread"])

        sizes = np.zeros((9, blocks.columns), np.float32)
        if count:
            errors = known - np.stack([guess[:count] for guess in guesses])
            value["error_trend"][...] = self._continuation.of_error(errors[1], wanted)
            value["picture_trend"][...] = self._continuation.of_picture(known, wanted)
            nearby, surprise = _nearness(count)[wanted], blocks.surprise[:count]
            np.matmul(nearby, np.abs(errors[0]), out=value["nearby_error"])
            np.matmul(nearby, surprise, out=value["nearby_surprise"])
            np.matmul(nearby, blocks.mean_of_sides(surprise), out=value["nearby_side_surprise"])
            np.matmul(nearby[:, 1:], np.abs(known[1:]), out=value["nearby_known"])
            sizes[:5] = np.sqrt(np.einsum("gpb,gpb->gb", errors, errors) / count)
            sizes[5] = blocks.mean_of_sides(sizes[0])
            sizes[6] = surprise.sum(0) / count
            sizes[7] = blocks.mean_of_sides(blocks.mean_of_sides(sizes[6]))
            sizes[7, : blocks.count][blocks.chroma] = sizes[6][self._covered].sum(1) / 4
            sizes[8] = self._history[:count].sum(0) / count
        else:
            values[VALUES.index("nearby_error") :] = 0
            value["error_trend"][...] = value["picture_trend"][...] = 0
            value["error_trend"][0] = self._drift
        block_inputs = [self._fixed_inputs, _log_size(sizes / blocks.step), self._motion_inputs()]
        return Context(
            values, np.vstack(block_inputs), self._position_inputs(wanted), blocks.steps[wanted]
        )

    def _motion_inputs(self) -> Floats:
        """Say how long each block's vector is, and how far the other candidates lie from it."""
        vectors = self.motion.candidates.view(np.complex64)[..., 0]
        apart = np.abs(vectors - vectors[:, :1]).T
        lengths = np.stack([apart[7], apart[1:5].sum(0) / 4, apart[5], apart[6]])
        return self._blocks.padded(np.log(lengths + np.float32(0.2)))

    def _position_inputs(self, wanted: slice) -> Floats:
        blocks = self._blocks
        count = blocks.known_count
        surprise = blocks.surprise[:count].sum() / blocks.count
        inputs = np.empty((POSITION_INPUTS, wanted.stop - wanted.start), np.float32)
        inputs[0] = np.log1p(ROWS[wanted])
        inputs[1] = np.log1p(COLUMNS[wanted])
        inputs[2] = np.log1p(np.arange(wanted.start, wanted.stop)) - 2
        inputs[3] = np.log1p(count) - 1
        inputs[4] = count == 0
        inputs[5] = blocks.scene.frames == 0
        inputs[6] = blocks.share_coded
        inputs[7] = _log_size(self._mean_history[wanted] / blocks.step[-1]) + 2
        inputs[8] = np.log((surprise + 0.5) / (self._mean_history[:count].sum() + 0.5)).clip(-2, 2)
        return inputs.T
