"""The learned correlation model: a distribution for each coefficient, given its context."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats, Indices, Numbers
from wzcam.codec.context import HYPOTHESES, INPUTS, VALUES, Context
from wzcam.codec.transform import ROUNDING

COMPONENTS: int = kernels.lib.WZ_COMPONENTS
PAIRS: Numbers = np.array(
    [(VALUES.index(first), VALUES.index(second) if second else -1) for first, second in INPUTS],
    np.int32,
)


@dataclass(frozen=True)
class Mixture:
    """Logistic mixtures for the positions `wanted` of every block."""

    wanted: slice
    parameters: Floats  # (weight, mean or scale; component; position; column), in steps

    def label_ratios(self, planes: Numbers) -> tuple[Indices, Floats]:
        """Return each block's label bit ratios, and the mean and variance of their code length."""
        positions, columns = self.parameters.shape[2:]
        ratios = np.empty((columns, planes.sum()), np.int16)
        moments = np.empty((2, columns), np.float32)
        kernels.share(
            "wz_label_ratios",
            *(self.parameters, ROUNDING[self.wanted], planes, positions, columns, ratios, moments),
            count=columns // kernels.TILE,
            grain=200 // positions + 1,
        )
        return ratios, moments

    def posterior(self, indices: Indices) -> Floats:
        """Return the mean in each index's bin, the mean beforehand, and the index's ideal bits."""
        positions, columns = indices.shape
        out = np.empty((3, positions, columns), np.float32)
        kernels.share(
            "wz_posterior",
            *(self.parameters, ROUNDING[self.wanted], indices, positions, columns, out),
            count=columns // kernels.TILE,
            grain=800 // positions + 1,
        )
        return out


class Model:
    """Runs the network; research/training/train.py fits its weights."""

    def __init__(
        self,
        weights: Mapping[str, Floats],
        hypotheses: int = len(HYPOTHESES),
        pairs: Numbers = PAIRS,
    ) -> None:
        self._weights = weights
        names = ("block_weights", "weights1", "weights2", "bias2", "weights3", "bias3")
        self._network = kernels.Struct(
            "wz_network",
            hypotheses=hypotheses,
            inputs=len(pairs),
            block_inputs=len(weights["block_weights"]),
            hidden1=len(weights["bias1"]),
            hidden2=len(weights["bias2"]),
            outputs=len(weights["bias3"]),
            pairs=pairs,
            **{name: weights[name] for name in names},
        )

    def predict(self, context: Context, wanted: slice) -> Mixture:
        positions, columns = context.steps.shape
        bias = context.position_inputs @ self._weights["position_weights"] + self._weights["bias1"]
        parameters = np.empty((3, COMPONENTS, positions, columns), np.float32)
        kernels.share(
            "wz_predict_mixture",
            *(self._network.pointer, context.values, context.block_inputs, bias, context.steps),
            *(positions, columns, parameters),
            count=columns // kernels.TILE,
            grain=40 // positions + 1,
        )
        return Mixture(wanted, parameters)
