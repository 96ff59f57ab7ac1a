"""Predicts a slice stage by stage, and reconstructs it from the indices that it is then given."""

from collections.abc import Callable

import numpy as np

from wzcam.codec import transform
from wzcam.codec.arrays import Floats, Indices
from wzcam.codec.context import ContextBuilder
from wzcam.codec.loop_filter import RASTER_ORDER, LoopFilter, Unfiltered
from wzcam.codec.model import Mixture, Model
from wzcam.codec.scene import CodedBlocks, Scene
from wzcam.transport.protocol.types import Planes, Slice

SURPRISE_MEMORY = 0.6  # the share of the running mean that survives a frame
_LARGEST_INDEX = 4095
_MEAN_DEVIATION = 1.4  # a logistic distribution's mean absolute deviation, in units of its scale


class SlicePredictor:
    def __init__(self, header: Slice, scene: Scene, model: Model) -> None:
        self.blocks = CodedBlocks(header, scene)
        self.contexts = ContextBuilder(self.blocks)
        self._model = model
        self.indices: Indices = np.zeros((64, self.blocks.columns), np.int16)

    def predict(self, wanted: slice) -> Mixture:
        """Return distributions for the positions that come next."""
        return self._model.predict(self.contexts.build(wanted), wanted)

    def absorb(self, mixture: Mixture, indices: Indices) -> Floats:
        """Take those positions' (blocks, positions) indices; return each position's ideal bits."""
        blocks, wanted = self.blocks, mixture.wanted
        self.indices[wanted, : blocks.count] = indices.T
        mean, expected, bits = mixture.posterior(self.indices[wanted])[..., : blocks.count]
        steps = blocks.steps[wanted, : blocks.count]
        blocks.known[wanted, : blocks.count] = mean * steps
        blocks.surprise[wanted, : blocks.count] = np.abs(mean - expected) * steps
        blocks.known_count = wanted.stop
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

    def guides(self, predicted: Floats) -> Floats:
        """Return what a prediction of all positions tells the loop filter."""
        blocks, rounding = self.blocks, transform.ROUNDING[:, None]
        low = self.indices - np.where(self.indices > 0, rounding, 1 - rounding)
        high = self.indices + np.where(self.indices < 0, rounding, 1 - rounding)
        in_bins = np.minimum(np.maximum(predicted, low * blocks.steps), high * blocks.steps)
        both = predicted, in_bins
        return np.stack([transform.to_pixels(each - blocks.known, blocks.count) for each in both])

    def finish(self) -> Unfiltered:
        """Search once more with everything known, and leave what was learnt in the scene."""
        blocks = self.blocks
        scene, numbers, count = blocks.scene, blocks.numbers, blocks.count
        moved = self.contexts.motion.predict_last()
        predicted = moved.fitted if scene.frames else blocks.known
        step = blocks.step[:count]
        labels = np.stack([np.log(step / 25), np.log(scene.step[numbers] / step)], axis=1)

        if scene.frames:
            memory = np.where(scene.coded_at[numbers] > 0, SURPRISE_MEMORY, 0)[:, None]
            scene.surprise[numbers] = (
                memory * scene.surprise[numbers] + (1 - memory) * blocks.surprise.T[:count]
            )
            scene.foreseen[numbers] = predicted.T[:count]
            scene.drift[numbers] = (blocks.known[0] - moved.blend[0])[:count]
            scene.vectors[:, numbers] = self.contexts.motion.search.vectors[:, numbers]
        scene.step[numbers] = step
        scene.coded_at[numbers] = scene.frames
        return Unfiltered(
            numbers,
            blocks.around[:count].take(RASTER_ORDER, axis=1),
            transform.to_pixels(blocks.known, count),
            self.guides(predicted),
            step,
            labels,
        )


def compose_frame(
    scene: Scene,
    slices: list[Unfiltered],
    loop_filter: LoopFilter,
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
    picture.extend_edges(1)
    for blocks in slices:
        picture.write(blocks.numbers, loop_filter.apply(picture, blocks))
    picture.extend_edges()
    if not scene.frames:
        scene.older_samples[...] = picture.samples
    skipped = scene.coded_at != scene.frames
    scene.vectors[:, skipped] = scene.drift[skipped] = 0
    scene.frames += 1
    return picture.planes()
