"""Continues what is known of a slice, across blocks and into the next frequencies.

Both networks start from the motion-compensated prediction. They learn from its errors on the known
coefficients all around, and where it is of no use, from the picture itself.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from wzcam.codec import transform
from wzcam.codec.arrays import Floats, Numbers
from wzcam.codec.convolution import ConvolutionalNetwork, fixed_inputs
from wzcam.codec.restoration import LABELS, GuidedBlocks, Restorer, make_guides
from wzcam.codec.scene import CodedBlocks, around_among
from wzcam.codec.side_information import Moved

COARSE = 10  # the positions that the coarse network predicts; the rest are detail
COARSE_CHANNELS = 64
COARSE_UNIT = 32.0  # the coefficient that is 1 to the coarse network
PICTURE_SHARE = 1 / 3  # the picture's own coefficients are larger than errors, and are scaled down
GATED = slice(0, 3 * COARSE)
"""The coarse inputs that it may add to its prediction, each set of ten by a factor of its own."""
CORRECTIONS, LOG_DOUBTS = slice(0, COARSE), slice(COARSE, 2 * COARSE)
FACTORS = slice(2 * COARSE, 2 * COARSE + 3)

LEAST_FOR_DETAIL = 6  # known positions
FLAT_STEPS = 0.7  # a block whose finer coefficients are no larger than this together has no detail
LEAST_DETAIL_UNIT = 12.0

_GROUPS = np.repeat(np.eye(3) / [1, 2, 7], [1, 2, 7], axis=1).astype(np.float32)
_LEVELS = np.array([[1], [3], [6], [COARSE]])


class Guess(NamedTuple):
    """By position and column."""

    values: Floats
    doubts: Floats  # how far off they may be, or 0 where no network was asked


class Surroundings(NamedTuple):
    """What the past says of a slice, by position and column."""

    moved: Moved
    background: Floats
    history: Floats  # the usual size of the model's errors
    drift: Floats  # by column alone: the expected error of the DC
    block_inputs: Floats  # those that no stage changes


class CoarsePredictor:
    """For the first positions, by a network with one cell a block."""

    def __init__(self, blocks: CodedBlocks, past: Surroundings) -> None:
        self._blocks, self._past = blocks, past

    def predict(self, network: ConvolutionalNetwork, known_counts: np.ndarray) -> Guess:
        """`known_counts` says for each block how many of its positions are known."""
        blocks, rows = self._blocks, self.inputs(known_counts)
        out = network.run(fixed_inputs(rows), self._tiles, blocks.count).T
        gated = (out[FACTORS, None] * rows[GATED].reshape(3, COARSE, -1)).sum(0)
        change = blocks.padded(COARSE_UNIT * (out[CORRECTIONS] + gated))
        doubts = blocks.padded(COARSE_UNIT * np.exp(out[LOG_DOUBTS].clip(-6, 4)))
        return Guess(self._past.moved.fitted[:COARSE] + change, doubts)

    def inputs(self, known_counts: np.ndarray) -> Floats:
        """Return (COARSE_CHANNELS, blocks)."""
        blocks, past, moved = self._blocks, self._past, self._past.moved
        part = np.s_[:COARSE, : blocks.count]
        fitted, is_known = moved.fitted[part], np.arange(COARSE)[:, None] < known_counts
        estimate = np.where(is_known, blocks.known[part], fitted)
        picture = PICTURE_SHARE * estimate
        means = np.concatenate([estimate[0], self._skipped_means])
        across = PICTURE_SHARE * (means[self._sides] - estimate[0])
        picture[0] = 0
        signed = np.concatenate(
            [
                *(picture, past.background[part] - fitted, moved.older[part] - fitted),
                *(estimate - fitted, across, past.drift[None, : blocks.count]),
            ]
        )
        sizes = np.concatenate([_GROUPS @ moved.spread[part], _GROUPS[:2] @ moved.gradient[part]])
        rows = [signed / COARSE_UNIT, _log_size(sizes), known_counts >= _LEVELS, self._fixed]
        return np.concatenate(rows, dtype=np.float32)

    @cached_property
    def _fixed(self) -> Floats:
        blocks, past = self._blocks, self._past
        step, finer, age, settled, chroma, *_ = past.block_inputs[:, : blocks.count]
        history = _log_size(_GROUPS @ past.history[:COARSE, : blocks.count])
        ones = np.ones_like(step)
        first = ones * (not blocks.scene.frames)
        return np.vstack([history, step, finer, age / 2, settled, chroma, first, ones])

    @cached_property
    def _skipped(self) -> Numbers:
        """The numbers of the skipped blocks beside coded ones."""
        blocks = self._blocks
        beside = blocks.scene.around_or_self[blocks.numbers, 1:5]
        return np.unique(beside[blocks.ranks[beside] == blocks.count])

    @cached_property
    def _skipped_means(self) -> Floats:
        return np.asarray(self._blocks.scene.picture.read(self._skipped).sum((1, 2)) / 8)

    @cached_property
    def _sides(self) -> Numbers:
        """Each block's edge neighbours, among the coded blocks followed by `_skipped`."""
        blocks, places = self._blocks, self._blocks.ranks.copy()
        places[self._skipped] = blocks.count + np.arange(len(self._skipped))
        return np.asarray(places[blocks.scene.around_or_self[blocks.numbers, 1:5].T])

    @cached_property
    def _tiles(self) -> Numbers:
        blocks, scene = self._blocks, self._blocks.scene
        return np.asarray(blocks.ranks[scene.tiles[np.unique(scene.tile_of[blocks.numbers])]])


def _log_size(values: Floats) -> Floats:
    return np.asarray(0.5 * np.log(values / 8 + 0.1))


def detailed_blocks(blocks: CodedBlocks, past: Surroundings) -> GuidedBlocks | None:
    """Return the luma blocks that may have detail, and put the slice in the scene's draft."""
    scene, moved, count = blocks.scene, past.moved, blocks.count
    estimate = np.concatenate(
        [blocks.known[: blocks.known_count], moved.fitted[blocks.known_count :]]
    )
    finer = (
        estimate[1:, :count] * np.where(np.arange(1, 64) < 3, 0.25, 1).astype(np.float32)[:, None]
    )
    detailed = np.einsum("pb,pb->b", finer, finer) > np.square(FLAT_STEPS * blocks.step[:count])
    ranks = np.flatnonzero(detailed & ~blocks.chroma).astype(np.int32)
    if not len(ranks):
        return None
    pixels = transform.to_pixels(estimate, count)
    first, last = blocks.origins[ranks[[0, -1]]] // scene.picture.stride
    rows = slice(first - 1, last + 9)  # those that the network reads
    scene.draft.samples[rows] = scene.picture.samples[rows]
    scene.draft.write(blocks.numbers, pixels)
    scene.draft.extend_edges(1)

    guesses = (blocks.known, estimate, past.background, moved.older, moved.overlapped)
    labels: Floats = np.ones((len(ranks), LABELS), np.float32)
    labels[:, :3] = past.block_inputs[[0, 1, 3]][:, ranks].T
    labels[:, 3:5] = np.log(blocks.known_count / COARSE), not scene.frames
    return GuidedBlocks(
        blocks.numbers[ranks],
        around_among(ranks, blocks.around, count),
        pixels[ranks],
        make_guides(guesses, moved.fitted, ranks),
        np.maximum(blocks.step[ranks], LEAST_DETAIL_UNIT),
        labels,
    )


def predict_detail(
    restorer: Restorer, blocks: CodedBlocks, past: Surroundings
) -> tuple[Numbers, Floats]:
    """Return the ranks of the blocks that may have detail, and their (64, blocks) coefficients."""
    detailed = detailed_blocks(blocks, past)
    if detailed is None:
        return np.zeros(0, np.int32), np.zeros((64, 0), np.float32)
    pixels = restorer.restore(blocks.scene.draft, detailed)
    return blocks.ranks[detailed.numbers], transform.to_coefficients(pixels)
