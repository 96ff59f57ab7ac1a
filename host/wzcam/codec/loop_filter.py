"""A learned filter that takes out block edges and ringing, and adds back remembered detail."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats, Numbers
from wzcam.codec.scene import Picture

INPUT_CHANNELS = 16
CHANNELS = 32
RASTER_ORDER = [5, 3, 6, 1, 0, 2, 7, 4, 8]
"""The 3x3 neighbourhood row by row, as columns of a table in the order of `scene.AROUND`."""


@dataclass(frozen=True)
class Unfiltered:
    """One slice's coded blocks as their coefficients give them, with what guides the filter."""

    numbers: Numbers
    around: Numbers  # (blocks, 9) ranks, row by row
    pixels: Floats  # (blocks, 8, 8)
    guides: Floats  # (2, blocks, 8, 8): the prediction less `pixels`, whole and kept to the bins
    steps: Floats
    labels: Floats  # (blocks, 2)


def filter_inputs(picture: Picture, blocks: Unfiltered) -> Floats:
    """Return (blocks + 1, 4, 4, channels) inputs. `picture` must hold the unfiltered blocks."""
    count = len(blocks.numbers)
    features = np.empty((count + 1, 4, 4, INPUT_CHANNELS), np.float32)
    features[count] = 0
    kernels.call(
        "wz_filter_inputs",
        *(picture.samples, picture.stride, picture.origins[blocks.numbers], blocks.guides, count),
        *(blocks.steps, blocks.labels, features, 0, count),
    )
    return features


class LoopFilter:
    """Runs the network; research/training/train.py fits its weights."""

    def __init__(self, weights: Mapping[str, Floats]) -> None:
        depth = sum(name.startswith("kernel") for name in weights)
        self._layers = [(weights[f"kernel{i}"], weights[f"bias{i}"]) for i in range(depth)]
        self._output = weights["output"]

    def apply(self, picture: Picture, blocks: Unfiltered) -> Floats:
        """Return the filtered (blocks, 8, 8) samples."""
        return self.correct(blocks, filter_inputs(picture, blocks))

    def correct(self, blocks: Unfiltered, features: Floats) -> Floats:
        """The same, from the network's inputs."""
        count = len(blocks.numbers)
        for kernel, bias in self._layers:
            out = np.empty((count + 1, 4, 4, CHANNELS), np.float32)
            out[count] = 0
            arguments = (features, features.shape[3], blocks.around, kernel, bias, out)
            kernels.share("wz_convolve", *arguments, count=count, grain=40)
            features = out
        cells = features[:count].reshape(-1, CHANNELS) @ self._output
        change = cells.reshape(count, 4, 4, 2, 2).transpose(0, 1, 3, 2, 4).reshape(count, 8, 8)
        return blocks.pixels + change * blocks.steps[:, None, None]
