"""The joint model and loop filter. research/training/train_multiview.py fits their weights."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from wzcam.codec import weights
from wzcam.codec.arrays import Floats
from wzcam.codec.model import Mixture, Model, Wiring
from wzcam.codec.multiview.prediction.joint_context import HYPOTHESES, VALUES, Consensus
from wzcam.codec.restoration import Restorer


class JointModel:
    def __init__(self, arrays: Mapping[str, Floats]) -> None:
        self._network = Model(arrays, Wiring.of_each(HYPOTHESES, VALUES))

    def predict(self, consensus: Consensus, wanted: slice) -> Mixture:
        mixture = self._network.predict(consensus.context, wanted)
        mixture.parameters[2] *= consensus.deviation
        return mixture


class JointNetworks(NamedTuple):
    model: JointModel
    loop_filter: Restorer  # takes the views' predictions in place of two of its guides


@cache
def joint_networks() -> JointNetworks:
    model, loop_filter = weights.load("joint_model"), weights.load("joint_filter")
    return JointNetworks(JointModel(model), Restorer(loop_filter))
