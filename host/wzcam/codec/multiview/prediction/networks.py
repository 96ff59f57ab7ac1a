"""The joint model and loop filter. research/training/train_multiview.py fits their weights."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wzcam.codec.arrays import Floats
from wzcam.codec.loop_filter import INPUT_CHANNELS, LoopFilter, Unfiltered, filter_inputs
from wzcam.codec.model import Mixture, Model
from wzcam.codec.multiview.prediction.joint_context import HYPOTHESES, MOST_VIEWS, VALUES, Consensus
from wzcam.codec.scene import Picture

_GUIDES = slice(4, 12)  # of the ordinary filter's channels
VIEW_CHANNELS = _GUIDES.stop - _GUIDES.start
JOINT_CHANNELS = INPUT_CHANNELS + MOST_VIEWS * VIEW_CHANNELS


class JointModel:
    def __init__(self, weights: Mapping[str, Floats]) -> None:
        pairs = np.array([(row, -1) for row in range(VALUES)], np.int32)
        self._network = Model(weights, HYPOTHESES, pairs)

    def predict(self, consensus: Consensus, wanted: slice) -> Mixture:
        mixture = self._network.predict(consensus.context, wanted)
        mixture.parameters[2] *= consensus.deviation
        return mixture


@dataclass(frozen=True)
class JointlyUnfiltered(Unfiltered):
    view_guides: tuple[Floats, ...]  # for each view, like `guides`


def joint_inputs(picture: Picture, blocks: JointlyUnfiltered) -> Floats:
    """Return the ordinary filter's inputs, followed by each view's guides."""
    features = np.zeros((len(blocks.numbers) + 1, 4, 4, JOINT_CHANNELS), np.float32)
    features[..., :INPUT_CHANNELS] = filter_inputs(picture, blocks)
    for number, guides in enumerate(blocks.view_guides):
        first = INPUT_CHANNELS + number * VIEW_CHANNELS
        inputs = filter_inputs(picture, replace(blocks, guides=guides))
        features[..., first : first + VIEW_CHANNELS] = inputs[..., _GUIDES]
    return features


class JointFilter(LoopFilter):
    """Leaves slices that were decoded without a view to the ordinary filter, `alone`."""

    def __init__(self, weights: Mapping[str, Floats], alone: LoopFilter) -> None:
        super().__init__(weights)
        self._alone = alone

    def apply(self, picture: Picture, blocks: Unfiltered) -> Floats:
        if isinstance(blocks, JointlyUnfiltered):
            return self.correct(blocks, joint_inputs(picture, blocks))
        return self._alone.apply(picture, blocks)
