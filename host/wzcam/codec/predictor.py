"""Predicts a slice stage by stage, and reconstructs it from the indices that it is then given."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from wzcam.codec import transform
from wzcam.codec.arrays import Floats, Indices
from wzcam.codec.context import Context, ContextBuilder, nearness
from wzcam.codec.loop_filter import CONFINED, EDGE_REACH, Unfiltered, bins_of
from wzcam.codec.model import Mixture
from wzcam.codec.networks import Networks
from wzcam.codec.restoration import LABELS, Restorer, make_guides
from wzcam.codec.scene import CodedBlocks, Scene
from wzcam.codec.side_information import MotionHypotheses
from wzcam.codec.spatial_prediction import COARSE, LEAST_FOR_DETAIL, CoarsePredictor, predict_detail
from wzcam.transport.protocol.types import Planes, Slice

SURPRISE_MEMORY = 0.6  # the share of the running mean that survives a frame
_CALIBRATION_RATE = 0.5
_CALIBRATION_DOUBT = 150.0  # about the information in so many coefficients; fewer move it less
_CALIBRATION_LEAK = 0.03  # which keeps it bounded, whatever the pictures
_LARGEST_INDEX = 4095
_LEAST_DOUBT_STEPS = 0.02  # by which the model tells a network's guess from none
_MEAN_DEVIATION = 1.4  # a logistic distribution's mean absolute deviation, in units of its scale


class SlicePredictor:
    calibrates = True
    """Whether the mixtures that it absorbs are its model's own, with true indices."""
    context: Context
    """What the last prediction was made from."""

    def __init__(self, header: Slice, scene: Scene, networks: Networks) -> None:
        self.blocks = CodedBlocks.of_slice(header, scene)
        self.contexts = ContextBuilder(
            self.blocks, MotionHypotheses(self.blocks, None, networks.looks)
        )
        self.coarse = CoarsePredictor(self.blocks, self.contexts.past)
        self._networks = networks
        self._widening = scene.widening.copy()  # for the next slice, once this one is verified
        self.indices: Indices = np.zeros((64, self.blocks.columns), np.int16)

    def predict(self, wanted: slice) -> Mixture:
        """Return distributions for the positions that come next."""
        self.context = self.contexts.build(wanted)
        if 0 < wanted.start < COARSE:
            self._continue_coarsely(wanted, np.full(self.blocks.count, wanted.start))
        if wanted.start >= LEAST_FOR_DETAIL and wanted.stop > COARSE:
            self._continue_in_detail(wanted)
        return self._mixture(wanted)

    def revise(self, mixture: Mixture, indices: Indices, ahead: NDArray[np.bool_]) -> Mixture:
        """Predict a coarse stage again, now that the blocks `ahead` have their `indices`.

        Those keep the distributions that they were decoded with.
        """
        blocks, wanted = self.blocks, mixture.wanted
        if self._networks.coarse is None or wanted.stop > COARSE:
            return mixture
        self.indices[wanted, : blocks.count] = indices.T
        means = mixture.posterior(self.indices[wanted])[0] * blocks.steps[wanted]
        blocks.known[wanted, : blocks.count] = means[:, : blocks.count] * ahead
        first_look, blocks.ahead = blocks.ahead is None, ahead
        if first_look and not wanted.start:  # the first sign of how things have moved
            self.context = self.contexts.build(wanted)
        self._continue_coarsely(wanted, np.where(ahead, wanted.stop, wanted.start))
        revised = self._mixture(wanted)
        np.copyto(revised.parameters, mixture.parameters, where=blocks.padded(ahead) > 0)
        return revised

    def _mixture(self, wanted: slice) -> Mixture:
        scene = self.blocks.scene
        # A first frame may be shown for long, so even its faintest detail is worth the network.
        return self._networks.model.predict(
            self.context, wanted, scene.widening[wanted], thorough=not scene.frames
        )

    def _calibrate(self, wanted: slice, slopes: Floats) -> None:
        """Move the scales part of a Newton step towards those that would have been best."""
        information = np.einsum("pb,pb->p", slopes, slopes) + _CALIBRATION_DOUBT
        widening = self._widening[wanted]
        widening += _CALIBRATION_RATE * slopes.sum(1) / information - _CALIBRATION_LEAK * widening

    def _continue_coarsely(self, wanted: slice, known_counts: np.ndarray) -> None:
        if self._networks.coarse:
            guess = np.stack(self.coarse.predict(self._networks.coarse, known_counts))[:, wanted]
            self.context.values[-2:, : guess.shape[1]] = guess

    def _continue_in_detail(self, wanted: slice) -> None:
        if self._networks.detail:
            ranks, found = predict_detail(self._networks.detail, self.blocks, self.contexts.past)
            detail = slice(max(wanted.start, COARSE), wanted.stop)
            continued, doubts = self.context.values[-2:, detail.start - wanted.start :]
            continued[:, ranks] = found[detail]
            nearby = np.einsum("wp,pb->wb", nearness(64)[detail], np.abs(found))
            doubts[:, ranks] = nearby + _LEAST_DOUBT_STEPS * self.blocks.step[ranks]

    def absorb(self, mixture: Mixture, indices: Indices) -> Floats:
        """Take those positions' (blocks, positions) indices; return each position's ideal bits."""
        blocks, wanted = self.blocks, mixture.wanted
        self.indices[wanted, : blocks.count] = indices.T
        mean, expected, bits, slopes = mixture.posterior(self.indices[wanted])[..., : blocks.count]
        if blocks.scene.frames and self.calibrates:
            self._calibrate(wanted, slopes)
        steps = blocks.steps[wanted, : blocks.count]
        blocks.known[wanted, : blocks.count] = mean * steps
        blocks.surprise[wanted, : blocks.count] = np.abs(mean - expected) * steps
        blocks.known_count, blocks.ahead = wanted.stop, None
        return np.asarray(bits.sum(1))

    def guess(self, mixture: Mixture, ranks: np.ndarray) -> None:
        """After `absorb`, put the model's own means in place of some blocks' indices."""
        blocks, wanted = self.blocks, mixture.wanted
        weights, means, scales = mixture.parameters[..., ranks]
        mean, steps = (weights * means).sum(0), blocks.steps[wanted, ranks]
        rounded = np.floor(np.abs(mean) + transform.ROUNDING[wanted, None])
        self.indices[wanted, ranks] = np.copysign(np.minimum(rounded, _LARGEST_INDEX), mean)
        blocks.known[wanted, ranks] = mean * steps
        blocks.surprise[wanted, ranks] = _MEAN_DEVIATION * (weights * scales).sum(0) * steps

    def indices_by_rank(self) -> Indices:
        return np.ascontiguousarray(self.indices.T[: self.blocks.count])

    def finish(self) -> Unfiltered:
        """Search once more with everything known, and leave what was learnt in the scene."""
        blocks = self.blocks
        scene, numbers, count = blocks.scene, blocks.numbers, blocks.count
        moved = self.contexts.motion.predict_last()
        predicted = moved.fitted if scene.frames else blocks.known
        step = blocks.step[:count]
        if scene.frames:
            memory = np.where(scene.coded_at[numbers] > 0, SURPRISE_MEMORY, 0)[:, None]
            scene.surprise[numbers] = (
                memory * scene.surprise[numbers] + (1 - memory) * blocks.surprise.T[:count]
            )
            scene.foreseen[numbers] = predicted.T[:count]
            gain, offset = self.contexts.motion.gains().T
            scene.drift[numbers] = (
                blocks.known[0, :count] - (moved.blend[0, :count] - offset) / gain
            )
            scene.vectors[:, numbers] = self.contexts.motion.search.vectors[:, numbers]
        scene.widening[...] = self._widening
        scene.step[numbers] = step
        scene.coded_at[numbers] = scene.frames
        past = (moved.older, self.contexts.past.background) if scene.frames else (predicted,) * 2
        return self._unfiltered([predicted, predicted, *past], self._networks.loop_filter)

    def _unfiltered(self, guesses: list[Floats], restorer: Restorer) -> Unfiltered:
        blocks, scene, count = self.blocks, self.blocks.scene, self.blocks.count
        bins, ranks = bins_of(self.indices, blocks.steps), np.arange(count, dtype=np.int32)
        guesses = [*guesses, self.indices * blocks.steps]
        labels = np.ones((count, LABELS), np.float32)
        labels[:, :4] = self.contexts.past.block_inputs[[0, 1, 3, 4], :count].T
        labels[:, 4] = not scene.frames
        return Unfiltered(
            blocks.numbers,
            blocks.around[:count],
            transform.to_pixels(blocks.known, count),
            make_guides(guesses, blocks.known, ranks, bins, CONFINED),
            blocks.step[:count],
            labels,
            bins,
            scene.luma_origins[blocks.numbers],
            restorer,
        )


def compose_frame(
    scene: Scene,
    slices: list[Unfiltered],
    conceal: Callable[[], None] | None = None,
) -> Planes:
    """Put a frame's slices into the scene's picture, filter them, and return the result.

    `conceal` fills lost blocks before the filter looks at them.
    """
    picture = scene.picture
    if scene.frames and not (slices or conceal):
        return picture.planes()  # as for a still frame, which a camera does not even send
    scene.older_samples[...] = picture.samples
    for blocks in slices:
        picture.write(blocks.numbers, blocks.pixels)
    if conceal:
        conceal()
    picture.extend_edges(EDGE_REACH)
    for blocks in slices:
        picture.write(blocks.numbers, blocks.filtered(picture))
    picture.extend_edges()
    if not scene.frames:
        scene.older_samples[...] = picture.samples
    skipped = scene.coded_at != scene.frames
    scene.vectors[:, skipped] = scene.drift[skipped] = 0
    scene.frames += 1
    return picture.planes()
