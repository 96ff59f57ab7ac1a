"""How far from the source, and for how long, the blocks that a camera skipped were."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wzcam.transport.protocol.layout import BlockLayout
from wzcam.transport.protocol.types import DecodedFrame, Planes

STALE_LEVELS = 16  # RMS; a skipped block that is further from the source is stale


@dataclass(frozen=True)
class Staleness:
    worst_block_rms: float  # of any skipped block, in levels
    longest_stale_run: int  # in frames


def measure_staleness(sources: Sequence[Planes], frames: Sequence[DecodedFrame]) -> Staleness:
    """Every block counts as skipped in a frame that does not come with its slices."""
    info = frames[0].info
    layout = BlockLayout(info.width, info.height, info.colour)
    runs, worst, longest = np.zeros(layout.count, int), 0.0, 0
    for source, frame in zip(sources, frames, strict=True):
        errors = np.empty(layout.count)
        for grid, *planes in zip(layout.grids, source, frame.planes, strict=True):
            errors[grid] = _block_rms(*planes)
        for header, _ in frame.verified if isinstance(frame.verified, tuple) else ():
            errors[header.blocks] = 0
        runs = (runs + 1) * (errors > STALE_LEVELS)
        worst, longest = max(worst, float(errors.max())), max(longest, int(runs.max()))
    return Staleness(worst, longest)


def _block_rms(source: NDArray[np.uint8], shown: NDArray[np.uint8]) -> NDArray[np.float64]:
    sums = np.subtract(source, shown, dtype=np.int32) ** 2
    sizes = []
    for axis, length in enumerate(source.shape):
        starts = np.arange(0, length, 8)
        sums = np.add.reduceat(sums, starts, axis)
        sizes.append(np.minimum(length - starts, 8))
    return np.asarray(np.sqrt(sums / np.outer(*sizes)))
