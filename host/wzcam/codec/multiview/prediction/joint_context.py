"""Gathers what the joint model is told: what the ordinary model makes of each source alone."""

from dataclasses import dataclass

import numpy as np

from wzcam.codec import context as alone
from wzcam.codec.arrays import Floats
from wzcam.codec.context import Context, nearness
from wzcam.codec.model import Mixture
from wzcam.codec.scene import CodedBlocks

MOST_VIEWS = 2
SOURCES = 1 + MOST_VIEWS

GUESSES = ("fitted", "overlapped", "blend")
SIZES = (
    *("spread", "gradient", "nearby_blend", "history"),
    *("nearby_error", "nearby_surprise", "nearby_side_surprise"),
)
_GUESS_ROWS, _SIZE_ROWS = ([alone.VALUES.index(name) for name in each] for each in (GUESSES, SIZES))
_ERROR_TREND, _PICTURE_TREND, _NEARBY_KNOWN = map(
    alone.VALUES.index, ("error_trend", "picture_trend", "nearby_known")
)

# A source's hypotheses are its mean less the consensus, its guesses less its mean, and two trends.
_EACH_HYPOTHESES, _EACH_SIZES = 3 + len(GUESSES), 3 + len(SIZES)
HYPOTHESES = 1 + SOURCES * _EACH_HYPOTHESES
VALUES = HYPOTHESES + SOURCES * _EACH_SIZES + 3
_VIEW_INPUTS = slice(alone.FIXED_INPUTS, alone.FIXED_INPUTS + alone.SIZE_INPUTS + 3)
_EACH_BLOCK_INPUTS = _VIEW_INPUTS.stop - _VIEW_INPUTS.start + 3
BLOCK_INPUTS = alone.BLOCK_INPUTS + MOST_VIEWS * _EACH_BLOCK_INPUTS
POSITION_INPUTS = alone.POSITION_INPUTS + 2 * MOST_VIEWS + SOURCES


@dataclass(frozen=True)
class SourceEstimate:
    """One source's view of a stage. The first source is the camera's own past."""

    blocks: CodedBlocks
    context: Context
    mixture: Mixture
    mean: Floats  # (positions, columns), as are the next two
    deviation: Floats
    trend: Floats  # the picture's own, or what a view missed in the last frame
    blend: Floats  # (64, columns)
    block_inputs: Floats | None


def source_estimate(
    blocks: CodedBlocks,
    context: Context,
    mixture: Mixture,
    blend: Floats,
    view: tuple[Floats, Floats] | None = None,
) -> SourceEstimate:
    """Sum up a mixture. `view` is what a view carried over, and its further block inputs."""
    weights, means, scales = mixture.parameters
    mean = (weights * means).sum(0)
    deviation = (weights * (scales + 0.5 * np.abs(means - mean))).sum(0) + 0.02
    trend, inputs = view or (context.values[_PICTURE_TREND], None)
    steps = context.steps
    return SourceEstimate(
        blocks, context, mixture, mean * steps, deviation * steps, trend, blend, inputs
    )


@dataclass(frozen=True)
class Consensus:
    """The sources' means, weighed by their certainty. The joint model corrects it."""

    context: Context  # the first of its values is that mean
    deviation: Floats  # in steps
    shares: Floats  # each source's mean weight, where it matters


def combine(estimates: list[SourceEstimate], surprise: Floats, wanted: slice) -> Consensus:
    """`surprise` is how far the known positions lay from the consensus."""
    own = estimates[0]
    steps = own.context.steps
    deviations = np.stack([each.deviation for each in estimates])
    least = deviations.min(0)
    weights = np.square(least / deviations)
    weights /= weights.sum(0)
    mean = sum(weight * each.mean for weight, each in zip(weights, estimates, strict=True))

    values = np.empty((VALUES, *steps.shape), np.float32)
    values[0] = mean
    hypotheses = values[1:HYPOTHESES].reshape(SOURCES, -1, *steps.shape)
    sizes = values[HYPOTHESES:-3].reshape(SOURCES, -1, *steps.shape)
    hypotheses[len(estimates) :] = sizes[len(estimates) :] = 0
    for number, each in enumerate(estimates):
        given, guesses = each.context.values, hypotheses[number]
        guesses[0], guesses[1], guesses[2] = each.mean - mean, given[_ERROR_TREND], each.trend
        for guess, row in zip(guesses[3:], _GUESS_ROWS, strict=True):
            np.subtract(given[row], each.mean, out=guess)
        shares, _, scales = each.mixture.parameters
        sizes[number, 0], sizes[number, 1] = each.deviation, steps / (shares / scales).sum(0)
        # With two views, the camera's own row says how far they disagree with each other.
        first, second = (each, own) if number else (estimates[-1], estimates[len(estimates) // 2])
        sizes[number, 2] = nearness(64)[wanted] @ np.abs(first.blend - second.blend)
        for size, row in zip(sizes[number, 3:], _SIZE_ROWS, strict=True):
            size[...] = given[row]
    near, known = nearness(wanted.start)[wanted], surprise[: wanted.start]
    values[-3] = own.context.values[_NEARBY_KNOWN]
    values[-2], values[-1] = near @ known, near @ own.blocks.mean_of_sides(known)

    context = Context(values, _block_inputs(estimates), _position_inputs(estimates, wanted), steps)
    shares = (weights * least)[..., : own.blocks.count].sum((1, 2))
    return Consensus(context, least / steps, shares)


def _block_inputs(estimates: list[SourceEstimate]) -> Floats:
    rows = [estimates[0].context.block_inputs]
    for each in estimates[1:]:
        assert each.block_inputs is not None
        rows += [each.context.block_inputs[_VIEW_INPUTS], each.block_inputs]
    absent = (SOURCES - len(estimates)) * _EACH_BLOCK_INPUTS
    return np.concatenate([*rows, np.zeros((absent, rows[0].shape[1]), np.float32)])


def _position_inputs(estimates: list[SourceEstimate], wanted: slice) -> Floats:
    inputs = np.zeros((wanted.stop - wanted.start, POSITION_INPUTS), np.float32)
    inputs[:, : alone.POSITION_INPUTS] = estimates[0].context.position_inputs
    rest = inputs[:, alone.POSITION_INPUTS :]
    for number, each in enumerate(estimates):
        if number:
            rest[:, 2 * number - 2 : 2 * number] = each.context.position_inputs[:, [3, 8]]
        if wanted.start:
            blocks = each.blocks
            lately = blocks.surprise[wanted.start // 2 : wanted.start, : blocks.count].mean()
            rest[:, number - SOURCES] = np.log(lately / blocks.step[0] + 0.03) + 1.5
    return inputs
