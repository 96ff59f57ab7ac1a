"""A network that corrects the samples of some blocks, given several other guesses at them.

The loop filter, the prediction of detail and the refinement from later frames each have one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats, Indices, Numbers
from wzcam.codec.convolution import ConvolutionalNetwork
from wzcam.codec.scene import Picture
from wzcam.codec.transform import BASIS
from wzcam.transport.protocol.layout import ZIGZAG

GUIDES: int = kernels.lib.WZ_GUIDES
LABELS: int = kernels.lib.WZ_LABELS
PLANE_CHANNELS = 4 * (1 + GUIDES)
CHANNELS = PLANE_CHANNELS + LABELS + 2
CELLS = 16  # of 2x2 samples, in a block
TURNS = 4
"""A network can also see the picture turned by half, and either of those two transposed."""

_RASTER_ORDER = np.array([5, 3, 6, 1, 0, 2, 7, 4, 8])  # the 3x3 neighbours, in `scene.AROUND`
_TILE_ROWS, _TILE_COLUMNS = (
    np.indices((2, 2)).reshape(2, 4, 1) * 2 + np.indices((4, 4)).reshape(2, 1, 16) + 3
).reshape(2, -1)
_TILE_NEIGHBOURS = _RASTER_ORDER[3 * (_TILE_ROWS // 4) + _TILE_COLUMNS // 4]
_TILE_CELLS = (4 * (_TILE_ROWS % 4) + _TILE_COLUMNS % 4).astype(np.int32)


@dataclass(frozen=True)
class Bins:
    """The (64, columns) limits between which coefficients are known to lie."""

    low: Floats
    high: Floats

    def confine(self, pixels: Floats) -> None:
        """Move (blocks, 8, 8) samples to the nearest ones that keep to the limits."""
        arguments = (pixels, self.low, self.high, self.low.shape[1], BASIS, ZIGZAG)
        kernels.share("wz_keep_to_bins", *arguments, count=len(pixels), grain=400)


@dataclass(frozen=True)
class GuidedBlocks:
    """Blocks as they stand, with what guides their correction."""

    numbers: Numbers
    around: Numbers  # (blocks, 9 or more) ranks, in the order of `scene.AROUND`
    pixels: Floats  # (blocks, 8, 8)
    guides: Floats  # (blocks, GUIDES, 8, 8): other guesses, less `pixels`
    units: Floats  # the size of an error that matters, such as the quantiser's step
    labels: Floats  # (blocks, LABELS)

    def inputs(self, picture: Picture) -> Indices:
        """Return (cells and a spare block's, CHANNELS). `picture` must hold `pixels`."""
        count = len(self.numbers)
        features = np.empty((CELLS * (count + 1), CHANNELS), np.int16)
        features[-CELLS:] = 0
        kernels.share(
            "wz_restoration_inputs",
            *(picture.samples, picture.stride, picture.origins[self.numbers], self.guides),
            *(self.units, self.labels, features),
            count=count,
            grain=250,
        )
        return features


def make_guides(
    guesses: Sequence[Floats],
    base: Floats,
    ranks: Numbers,
    bins: Bins | None = None,
    confined: Sequence[int] = (0,) * GUIDES,
) -> Floats:
    """Return `GuidedBlocks.guides` from (64, columns) coefficients, the `confined` kept to bins."""
    guides = np.empty((len(ranks), GUIDES, 8, 8), np.float32)
    values = [kernels.pointer(guess) for guess in guesses]
    given = kernels.Struct("wz_guesses", values=values, confined=list(confined))
    limits = (bins.low, bins.high) if bins else (base, base)
    kernels.share(
        "wz_make_guides",
        *(given.pointer, base, *limits),
        *(base.shape[1], ranks, BASIS, ZIGZAG, guides),
        count=len(ranks),
        grain=100,
    )
    return guides


def turned(weights: Mapping[str, Floats], turn: int) -> dict[str, Floats]:
    """Return the weights that act on a picture as these would on it after a turn."""
    half, transposed = turn & 1, turn >> 1
    order = np.arange(4).reshape(2, 2)
    order = (order.T if transposed else order).ravel()[:: -1 if half else 1]
    channels = np.arange(CHANNELS)
    channels[:PLANE_CHANNELS] = channels[:PLANE_CHANNELS].reshape(-1, 4)[:, order].ravel()
    channels[-2:] = channels[-2:][:: -1 if transposed else 1].copy()
    found = dict(weights)
    for name, kernel in weights.items():
        if name.startswith("kernel"):
            kernel = kernel.swapaxes(0, 1) if transposed else kernel
            found[name] = kernel[::-1, ::-1] if half else kernel
    found["kernel0"] = found["kernel0"][:, :, channels]
    found["kernel0"][:, :, -2:] *= -1 if half else 1
    outputs = np.concatenate([order, np.arange(4, 4 + GUIDES)])
    return found | {name: weights[name][..., outputs] for name in ("output", "output_bias")}


class Restorer:
    """Runs such a network. Averaging over turns is better, so it takes as many as `budget` allows.

    The budget is a number of blocks, summed over the turns.
    """

    def __init__(self, weights: Mapping[str, Floats], budget: int = 0) -> None:
        self._weights, self._budget = weights, budget
        self._upright = ConvolutionalNetwork(weights)

    @cached_property
    def _turned(self) -> list[ConvolutionalNetwork]:
        return [ConvolutionalNetwork(turned(self._weights, turn)) for turn in range(1, TURNS)]

    def restore(self, picture: Picture, blocks: GuidedBlocks) -> Floats:
        """Return the corrected (blocks, 8, 8) samples. `picture` must hold the blocks."""
        count, features = len(blocks.numbers), blocks.inputs(picture)
        tiles = (CELLS * blocks.around.take(_TILE_NEIGHBOURS, axis=1) + _TILE_CELLS).reshape(-1, 16)
        more_turns = self._budget // count - 1
        networks = [self._upright, *(self._turned[:more_turns] if more_turns > 0 else ())]
        pixels = blocks.pixels.copy()
        for network in networks:
            outputs = network.run(features, tiles, CELLS * count)
            arguments = (features, outputs, blocks.units, 1 / len(networks), pixels)
            kernels.call("wz_add_restoration", *arguments, 0, count)
        return pixels
