"""The learned correlation model: a distribution for each coefficient, given its context."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats, Indices, Numbers
from wzcam.codec.context import GUESSES, HYPOTHESES, INPUTS, VALUES, Context
from wzcam.codec.convolution import layer
from wzcam.codec.transform import ROUNDING

COMPONENTS: int = kernels.lib.WZ_COMPONENTS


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
            grain=50 // positions + 1,
        )
        return ratios, moments

    def posterior(self, indices: Indices) -> Floats:
        """Return the mean in each index's bin, the mean beforehand, and the index's ideal bits.

        The fourth row says how much likelier wider scales would have made the index.
        """
        positions, columns = indices.shape
        out = np.empty((4, positions, columns), np.float32)
        kernels.share(
            "wz_posterior",
            *(self.parameters, ROUNDING[self.wanted], indices, positions, columns, out),
            count=columns // kernels.TILE,
            grain=200 // positions + 1,
        )
        return out


class Wiring(NamedTuple):
    """Which of a context's values a model takes, and for what. See `wz_network`."""

    hypotheses: Numbers
    guesses: int
    pairs: Numbers

    @classmethod
    def of_each(cls, hypotheses: int, values: int) -> "Wiring":
        """Every value is an input. The first is a guess, and the next few are corrections."""
        pairs = np.array([(row, -1) for row in range(values)], np.int32)
        return cls(np.arange(hypotheses, dtype=np.int32), 1, pairs)


WIRING = Wiring(
    np.array([VALUES.index(name) for name in HYPOTHESES], np.int32),
    len(GUESSES),
    np.array([(VALUES.index(a), VALUES.index(b) if b else -1) for a, b in INPUTS], np.int32),
)
NEVER_QUIET = 1e6


class Model:
    """Runs the network; research/training/train.py fits its weights.

    Most coefficients are plainly zero. A linear model finds those, by a distance of `quiet_scales`
    from the edge of the zero bin, and stands in for the network there.
    """

    def __init__(
        self,
        weights: Mapping[str, Floats],
        wiring: Wiring = WIRING,
        quiet_scales: float = NEVER_QUIET,
    ) -> None:
        self._quiet_scales = quiet_scales
        # The first two columns of the first layer's arrays are the linear model's.
        names = ("weights1", "block_weights")
        inputs, block_inputs = (weights[name] for name in names)
        first = layer(inputs[:, 2:])
        self._width = 3 + first.fields["outputs"]
        second = layer(weights["weights2"], weights["bias2"])
        third = layer(weights["weights3"], weights["bias3"], second.fields["outputs"])
        self._position_weights, self._bias = weights["position_weights"], weights["bias1"]
        self._layers = dict(
            block=layer(block_inputs[:, 2:]), first=first, second=second, third=third
        )
        self._network = kernels.Struct(
            "wz_network",
            hypotheses=len(wiring.hypotheses),
            guesses=wiring.guesses,
            rows=wiring.hypotheses,
            inputs=len(inputs),
            block_inputs=len(block_inputs),
            pairs=wiring.pairs,
            linear=np.concatenate([inputs[:, :2], block_inputs[:, :2]]),
            **{name: each.pointer for name, each in self._layers.items()},
        )

    def predict(
        self,
        context: Context,
        wanted: slice,
        widening: Floats | float = 0.0,
        thorough: bool = False,
    ) -> Mixture:
        """`widening` is added to each position's log scales. If `thorough`, none is quiet."""
        positions, columns = context.steps.shape
        bias = np.zeros((positions, self._width), np.float32)
        own = context.position_inputs @ self._position_weights + self._bias[wanted]
        bias[:, : own.shape[1]] = own
        bias[:, -1] = widening
        quiet_scales = NEVER_QUIET if thorough else self._quiet_scales
        parameters = np.empty((3, COMPONENTS, positions, columns), np.float32)
        kernels.share(
            "wz_predict_mixture",
            *(self._network.pointer, context.values, context.block_inputs, bias, context.steps),
            *(wanted.start, positions, columns, quiet_scales, parameters),
            count=columns // kernels.TILE,
            grain=4 // positions + 1,
        )
        return Mixture(wanted, parameters)
