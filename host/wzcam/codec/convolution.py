"""Networks in 16-bit integers: their layers, and convolutions over the coded blocks alone."""

from collections.abc import Mapping
from itertools import count, takewhile

import numpy as np

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats, Indices, Numbers

ONE: int = kernels.lib.WZ_ONE
GROUP: int = kernels.lib.WZ_GROUP
LARGEST_INPUT = 30.0

_LARGEST_WEIGHT = 32767
_FINEST_UNIT = 2.0**-13  # a finer one could let a sum outgrow 32 bits
_WINOGRAD = np.array([[1, 0, 0], [0.5, 0.5, 0.5], [0.5, -0.5, 0.5], [0, 0, 1]])
_GRAIN_PRODUCTS = 1_000_000  # the least work that is worth a thread


def layer(weights: np.ndarray, bias: np.ndarray | float = 0.0, inputs: int = 0) -> kernels.Struct:
    """Quantise (..., inputs, outputs) weights, with zeros added up to the kernels' sizes."""
    *sets, given, outputs = weights.shape
    inputs, width = max(inputs, given + given % 2), outputs + -outputs % GROUP
    unit = max(float(np.abs(weights).max()) / _LARGEST_WEIGHT, _FINEST_UNIT)
    padded, biases = np.zeros((*sets, inputs, width), np.int16), np.zeros(width, np.float32)
    padded[..., :given, :outputs], biases[:outputs] = np.rint(weights / unit), ONE * bias
    grouped = padded.reshape(-1, inputs // 2, 2, width // GROUP, GROUP).transpose(0, 3, 1, 4, 2)
    packed = np.ascontiguousarray(grouped)
    return kernels.Struct(
        "wz_layer", inputs=inputs, outputs=width, weights=packed, unit=unit, bias=biases
    )


def fixed_inputs(rows: Floats) -> Indices:
    """Turn (channels, cells) values into a network's inputs, with the spare cell after them."""
    features = np.zeros((rows.shape[1] + 1, len(rows)), np.int16)
    features[:-1] = np.rint(rows.clip(-LARGEST_INPUT, LARGEST_INPUT) * ONE).T
    return features


class ConvolutionalNetwork:
    """Rectified 3x3 convolutions, and then a 1x1 one. Absent cells count as zeros throughout."""

    def __init__(self, weights: Mapping[str, Floats]) -> None:
        self._layers = []
        for number in takewhile(lambda number: f"kernel{number}" in weights, count()):
            points = np.einsum("ay,yxio,bx->abio", _WINOGRAD, weights[f"kernel{number}"], _WINOGRAD)
            self._layers.append(layer(points, weights[f"bias{number}"]))
        self._output = layer(weights["output"], weights["output_bias"])

    def run(self, features: Indices, tiles: Numbers, cells: int) -> Floats:
        """Return (cells, outputs) from (cells and spare ones, channels).

        `tiles` has 4x4 cell numbers each, and between them their inner 2x2 cover all cells.
        """
        for each in self._layers:
            inputs, outputs = each.fields["inputs"], each.fields["outputs"]
            out = np.empty((len(features), outputs), np.int16)
            out[cells:] = 0
            grain = _GRAIN_PRODUCTS // (16 * inputs * outputs)
            arguments = (each.pointer, features, tiles, cells, out)
            kernels.share("wz_convolve", *arguments, count=len(tiles), grain=grain)
            features = out
        results = np.empty((cells, self._output.fields["outputs"]), np.float32)
        kernels.share(
            "wz_project", self._output.pointer, features, results, count=cells, grain=1500
        )
        return results
