"""Predicts a first frame's block means from those around them that are already decoded."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats, Indices, Numbers
from wzcam.codec.model import Mixture
from wzcam.transport.protocol.layout import BlockLayout, positions

REACH = 4  # blocks
# The next four give the shortest ideal code for the training clips' first frames.
FALL_OFF = 2.0  # a neighbour's weight falls with this power of its squared distance
PLANE_WEIGHT = 0.01  # of all of the plane's known means together, against 1 for a next neighbour
SCALE = 0.65  # a logistic's scale, for each step of the neighbours' deviation
LEAST_SCALE = 0.1  # steps
COMPONENTS = ((0.35, 0.3), (0.5, 1.0), (0.15, 2.5))  # each one's weight, and factor on the scale


def predict_means(
    layout: BlockLayout, numbers: Numbers, indices: Indices, known: NDArray[np.bool_]
) -> Mixture:
    """Return distributions for the DC `indices` of the blocks `numbers`, from the `known` ones."""
    values = np.full(layout.count, np.nan, np.float32)
    values[numbers[known]] = indices[known]
    means, deviations = np.zeros((2, layout.count), np.float32)
    for grid in layout.grids:
        means[grid], deviations[grid] = _interpolate(values[grid])
    columns = -(-len(numbers) // kernels.TILE) * kernels.TILE
    parameters = np.ones((3, len(COMPONENTS), 1, columns), np.float32)
    for number, (weight, factor) in enumerate(COMPONENTS):
        parameters[0, number] = weight
        parameters[1, number, 0, : len(numbers)] = means[numbers]
        scales = LEAST_SCALE + factor * SCALE * deviations[numbers]
        parameters[2, number, 0, : len(numbers)] = scales
    return Mixture(positions(0, 0), parameters)


def _interpolate(plane: Floats) -> tuple[Floats, Floats]:
    """Return the weighted mean and deviation around each cell. Unknown cells hold NaN."""
    known = plane[~np.isnan(plane)]
    centre, spread = (known.mean(), known.std()) if len(known) else (0, 16)
    around = sliding_window_view(np.pad(plane, REACH, constant_values=np.nan), (2 * REACH + 1,) * 2)
    squares = np.square(np.arange(-REACH, REACH + 1, dtype=np.float32))
    weights = ~np.isnan(around) * np.maximum(squares[:, None] + squares, 1) ** -FALL_OFF
    around = np.nan_to_num(around)
    total = weights.sum((2, 3)) + PLANE_WEIGHT
    mean = ((weights * around).sum((2, 3)) + PLANE_WEIGHT * centre) / total
    errors = (weights * np.abs(around - mean[..., None, None])).sum((2, 3))
    return mean, (errors + PLANE_WEIGHT * spread) / total
