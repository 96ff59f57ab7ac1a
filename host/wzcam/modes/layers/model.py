"""The layers' correlation model: a small network for each part, run by the live model's kernel."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import numpy as np

from wzcam.codec import model as live
from wzcam.codec.arrays import Floats
from wzcam.codec.context import Context
from wzcam.media import stills
from wzcam.modes.layers.evidence import HYPOTHESES, VALUES, Evidence
from wzcam.modes.layers.settings import Part

ENHANCED = len(stills.NAMES)
"""The origin of side information that is not a bare base. A base's is its codec's number."""

_WIRING = live.Wiring.of_each(HYPOTHESES, VALUES)
_ARRAYS = ("block_weights", "weights1", "bias1", "weights2", "bias2", "weights3", "bias3")
_NO_INPUTS = np.zeros((64, 0), np.float32)


class Model:
    """research/training/train_layers.py fits the weights."""

    def __init__(self, weights: Mapping[str, Floats]) -> None:
        self._weights = weights
        self._networks: dict[tuple[str, int], live.Model] = {}

    def predict(self, part: Part, origin: int, evidence: Evidence) -> live.Mixture:
        if (key := (part.name, origin)) not in self._networks:
            self._networks[key] = self._network(*key)
        context = Context(evidence.values, evidence.block_inputs, _NO_INPUTS, evidence.steps)
        mixture = self._networks[key].predict(context, slice(0, 64))
        mixture.parameters[1, :, 0] += evidence.guess[0] / evidence.steps[0]
        return mixture

    def _network(self, part: str, origin: int) -> live.Model:
        """The live model's kernel has room for a linear model, and starts from the first guess."""
        arrays = {name: self._weights[f"{part}.{name}"].copy() for name in _ARRAYS}
        arrays["bias1"] = arrays["bias1"][origin]
        arrays["position_weights"] = arrays["weights1"][:0]
        for name in ("block_weights", "weights1", "bias1", "position_weights"):
            arrays[name] = np.pad(arrays[name], [(0, 0), (2, 0)])
        arrays["bias3"][2 :: 2 + HYPOTHESES] -= 1
        return live.Model(arrays, _WIRING)


@cache
def shipped_model() -> Model:
    with (
        files("wzcam.modes.layers").joinpath("weights.npz").open("rb") as file,
        np.load(file) as arrays,
    ):
        return Model({name: arrays[name].astype(np.float32) for name in arrays})
