"""Gathers what the model is told about the coefficients of the next stage."""

import math
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from wzcam.codec import kernels, side_information
from wzcam.codec.arrays import Floats
from wzcam.codec.scene import CodedBlocks
from wzcam.codec.side_information import MotionHypotheses, Moved
from wzcam.codec.spatial_prediction import Surroundings
from wzcam.codec.transform import COLUMNS, ROWS

SIZES = (
    *("spread", "gradient", "nearby_blend", "nearby_spread", "history", "side_history"),
    *("nearby_error", "nearby_surprise", "nearby_side_surprise", "nearby_known"),
)
"""Clues to how large a coefficient or its error is. Nearby means in frequency."""

VALUES = (
    *("blend", "fitted", "overlapped", "older", "held", "background"),
    *("error_trend", "picture_trend", *SIZES, "continued", "doubt"),
)
"""The kernel gives all but the last two, which are a `spatial_prediction.Guess`."""

GUESSES = ("continued", "blend", "fitted", "older", "held", "background")
HYPOTHESES = (*GUESSES, "error_trend", "picture_trend")
"""Signed guesses at a coefficient. The model's means are weighted sums of these."""

INPUTS = (
    *((name, None) for name in ("continued", "blend", "held", "error_trend", "picture_trend")),
    *((name, None) for name in (*SIZES, "doubt")),
    *((name, "continued") for name in (*GUESSES[2:], "picture_trend")),
    *((name, "blend") for name in ("fitted", "overlapped", "older")),
)
"""The model sees the log magnitude of each value, or of each difference of two."""
_FITTED = VALUES.index("fitted")

FIXED_INPUTS = 7  # a block's inputs that no stage changes, such as its step and age
SIZE_INPUTS = 10  # those on how large its known coefficients and errors are
MOTION_INPUTS = 8  # those on its vectors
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

    def first(self, positions: int) -> "Context":
        """Return the context of only so many positions."""
        inputs, steps = self.position_inputs[:positions], self.steps[:positions]
        return Context(self.values[:, :positions], self.block_inputs, inputs, steps)


@cache
def nearness(known: int) -> Floats:
    """Return (64, known) weights that average over the closest frequencies."""
    distance = np.hypot(ROWS[:, None] - ROWS[:known], COLUMNS[:, None] - COLUMNS[:known])
    weights = np.exp(-1.2 * distance)
    weights[:, :1] *= 0.3 if known < 64 else 0
    return np.asarray(weights / weights.sum(1, keepdims=True), np.float32)


@cache
def _stage(start: int, stop: int) -> kernels.Struct:
    continued = min(start, side_information.CONTINUED_POSITIONS)
    trend = partial(side_information.continuation_weights, continued)
    return kernels.Struct(
        "wz_stage",
        known=start,
        positions=stop - start,
        continued=continued,
        nearby_all=nearness(64)[start:stop],
        nearby_known=nearness(start)[start:stop],
        error_trend=trend(side_information.ERROR_CORRELATION)[start:stop],
        picture_trend=trend(side_information.PICTURE_CORRELATION)[start:stop],
    )


class ContextBuilder:
    """Builds one slice's contexts, stage after stage."""

    def __init__(self, blocks: CodedBlocks, motion: MotionHypotheses) -> None:
        self._blocks = blocks
        scene, numbers, count = blocks.scene, blocks.numbers, blocks.count
        self.motion = motion
        held = scene.picture.coefficients(blocks.origins, blocks.columns)
        history = blocks.padded(scene.surprise[numbers].T)
        self._mean_history = history.sum(1) / count
        covered = np.full((blocks.columns, 4), -1, np.int32)
        covered[:count][blocks.chroma] = blocks.ranks[scene.covered[numbers[blocks.chroma]]]
        background = side_information.recall_background(blocks, held)
        drift = blocks.padded(scene.drift[scene.around_or_self[numbers, :9]].sum(1) / 9)
        self.sources = kernels.Struct(
            "wz_slice",
            columns=blocks.columns,
            blocks=count,
            around=blocks.around,
            covered=covered,
            steps=blocks.step,
            known=blocks.known,
            surprise=blocks.surprise,
            history=history,
            side_history=blocks.mean_of_sides(history),
            held=held,
            background=background,
            drift=drift,
            moved=self.motion.moved,
            vectors=self.motion.candidates,
            side_surprise=np.empty((64, blocks.columns), np.float32),
            sizes=np.empty((SIZE_INPUTS - 1, blocks.columns), np.float32),
        )
        self._inputs = np.zeros((BLOCK_INPUTS, blocks.columns), np.float32)
        self._inputs[:FIXED_INPUTS, :count] = [
            np.log(blocks.step[:count] / 25),
            np.log(scene.step[numbers] / blocks.step[:count]),
            np.log1p(np.minimum(scene.frames - scene.coded_at[numbers], 30)),
            blocks.settled,
            blocks.chroma,
            blocks.coded_sides[:count] / 2,
            scene.on_edge[numbers],
        ]
        fixed = self._inputs[:FIXED_INPUTS]
        self.past = Surroundings(Moved(*self.motion.moved), background, history, drift, fixed)

    def build(self, wanted: slice) -> Context:
        """Describe the positions `wanted`, which follow those that are known.

        Its guess by spatial prediction is merely the fitted one. The next call overwrites
        the result's `block_inputs`.
        """
        blocks, sources = self._blocks, self.sources.pointer
        self.motion.predict(wanted.stop)
        positions = wanted.stop - wanted.start
        values = np.empty((len(VALUES), positions, blocks.columns), np.float32)
        kernels.call("wz_measure_errors", sources, wanted.start, 0, blocks.tiles)
        kernels.share(
            "wz_describe_stage",
            *(sources, _stage(wanted.start, wanted.stop).pointer, values),
            self._inputs[FIXED_INPUTS:],
            count=blocks.tiles,
            grain=50 // (positions + 4) + 1,
        )
        values[-2], values[-1] = values[_FITTED], 0
        return Context(values, self._inputs, self._position_inputs(wanted), blocks.steps[wanted])

    def _position_inputs(self, wanted: slice) -> Floats:
        blocks = self._blocks
        count = blocks.known_count
        surprise = float(blocks.surprise[:count].sum()) / blocks.count
        usual = float(self._mean_history[:count].sum())
        inputs = _POSITION_INPUTS[wanted].copy()
        inputs[:, 3] = np.log(self._mean_history[wanted] / blocks.step[-1] + 0.03) + 2
        inputs[:, 4:] = (
            math.log1p(count) - 1,
            count == 0,
            blocks.scene.frames == 0,
            blocks.share_coded,
            min(max(math.log((surprise + 0.5) / (usual + 0.5)), -2), 2),
        )
        return inputs
