"""Pictures of how the last frame was decoded, for people to look at."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats
from wzcam.codec.loop_filter import PREDICTED, Unfiltered
from wzcam.transport.protocol.layout import BlockLayout

SKIPPED, CHANGED, SETTLED = 0, 1, 2


@dataclass(frozen=True)
class DecodedSlice:
    blocks: Unfiltered
    settled: NDArray[np.bool_]  # by rank
    expected_bits: Floats  # by rank


@dataclass(frozen=True)
class Diagnostics:
    """Luma only. The maps have a cell for each 8x8 block."""

    side_information: NDArray[np.uint8]  # the final prediction from earlier frames
    skip_map: NDArray[np.uint8]  # SKIPPED, CHANGED or SETTLED
    bits: Floats  # the model's estimate: blocks share codewords, so none has a true count


def describe(
    layout: BlockLayout, luma: NDArray[np.uint8], slices: list[DecodedSlice]
) -> Diagnostics:
    grid = layout.grids[0]
    skip_map, bits = np.zeros(layout.count, np.uint8), np.zeros(layout.count, np.float32)
    predicted = np.zeros((layout.count, 8, 8), np.uint8)
    for each in slices:
        numbers = each.blocks.numbers
        skip_map[numbers] = np.where(each.settled, SETTLED, CHANGED)
        bits[numbers] = each.expected_bits
        predicted[numbers] = (each.blocks.pixels + each.blocks.guides[:, PREDICTED] + 128.5).clip(
            0, 255
        )
    height, width = luma.shape
    whole = predicted[grid].swapaxes(1, 2).reshape(8 * len(grid), -1)[:height, :width]
    coded = skip_map[grid].repeat(8, 0).repeat(8, 1)[:height, :width]
    return Diagnostics(np.where(coded, whole, luma), skip_map[grid], bits[grid])
