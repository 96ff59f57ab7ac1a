"""The layers' correlation model: a small network for each part, run by the live model's kernel."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import numpy as np

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats
from wzcam.codec.model import COMPONENTS, Mixture
from wzcam.media import stills
from wzcam.modes.layers.evidence import BLOCK_INPUTS, HYPOTHESES, VALUES, Evidence
from wzcam.modes.layers.settings import Part

ENHANCED = len(stills.NAMES)
"""The origin of side information that is not a bare base. A base's is its codec's number."""

_PAIRS = np.array([(value, -1) for value in range(VALUES)], np.int32)
_ARRAYS = ("block_weights", "weights1", "weights2", "bias2", "weights3", "bias3")


class Model:
    """research/training/train_layers.py fits the weights."""

    def __init__(self, weights: Mapping[str, Floats]) -> None:
        self._weights = weights

    def predict(self, part: Part, origin: int, evidence: Evidence) -> Mixture:
        arrays = {name: self._weights[f"{part.name}.{name}"] for name in _ARRAYS}
        network = kernels.Struct(
            "wz_network",
            hypotheses=HYPOTHESES,
            inputs=VALUES,
            block_inputs=BLOCK_INPUTS,
            hidden1=len(arrays["weights2"]),
            hidden2=len(arrays["bias2"]),
            outputs=len(arrays["bias3"]),
            pairs=_PAIRS,
            **arrays,
        )
        bias, columns = self._weights[f"{part.name}.bias1"][origin], evidence.steps.shape[1]
        parameters = np.empty((3, COMPONENTS, 64, columns), np.float32)
        kernels.share(
            "wz_predict_mixture",
            *(network.pointer, evidence.values, evidence.block_inputs, bias, evidence.steps),
            *(64, columns, parameters),
            count=columns // kernels.TILE,
            grain=8,
        )
        parameters[1, :, 0] += evidence.guess[0] / evidence.steps[0]
        return Mixture(slice(0, 64), parameters)


@cache
def shipped_model() -> Model:
    with (
        files("wzcam.modes.layers").joinpath("weights.npz").open("rb") as file,
        np.load(file) as arrays,
    ):
        return Model({name: arrays[name].astype(np.float32) for name in arrays})
