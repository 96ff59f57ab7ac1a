"""Matches the blocks of one picture in another, and moves them there.

A field is an array (rows, columns, 2) of vectors (y, x) in samples: where each block is found in
the other picture. Candidates are several fields at once, as (rows, columns, count, 2).
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import product
from math import hypot

import numpy as np
from numpy.typing import NDArray

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats, Numbers
from wzcam.codec.side_information import TAPS

MARGIN: int = kernels.lib.WZ_MATCH_MARGIN
_QUARTER_TAPS = np.ascontiguousarray(TAPS[::2])
_SHARED_WORK = 50_000  # comparisons of windows that are worth a thread


class Reference:
    """A plane made ready for matching. Beyond its edges, the last sample repeats."""

    def __init__(self, plane: NDArray[np.uint8] | Floats) -> None:
        if plane.dtype != np.uint8:
            plane = np.rint(plane).clip(0, 255).astype(np.uint8)
        self.height, self.width = plane.shape
        self.whole = np.ascontiguousarray(np.pad(plane, MARGIN, mode="edge"))

    @cached_property
    def quarters(self) -> NDArray[np.uint8]:
        """The plane at each of the 16 quarter-sample phases."""
        planes = np.empty((16, *self.whole.shape), np.uint8)
        kernels.call(
            "wz_quarter_planes", self.whole, self.height, self.width, _QUARTER_TAPS, planes
        )
        return planes


@dataclass(frozen=True)
class Blocks:
    """Square blocks of `size` that tile a plane, each seen through a concentric `window`."""

    size: int
    window: int

    def __post_init__(self) -> None:
        if self.window % 8 or self.size % 2 or not 0 < self.size <= self.window <= MARGIN:
            raise ValueError(f"the kernels cannot work on {self}")

    def grid(self, first: Reference, *others: Reference) -> tuple[int, int]:
        """Return the rows and columns of blocks in planes of one shape."""
        if any(other.whole.shape != first.whole.shape for other in others):
            raise ValueError("the planes differ in shape")
        if first.height % self.size or first.width % self.size:
            raise ValueError(f"blocks of {self.size} do not tile {first.width}x{first.height}")
        return first.height // self.size, first.width // self.size


def search(
    target: Reference,
    reference: Reference,
    blocks: Blocks,
    down: range,
    across: range,
    length_price: float = 0.0,
) -> Floats:
    """Return the field from `target` into `reference`, trying every shift in the two ranges.

    Each sample of a vector's length raises its cost by the share `length_price`.
    """
    rows, columns = blocks.grid(target, reference)
    if not down or not across:
        raise ValueError("there is no shift to try")
    shifts = _shortest_first(down, across)
    prices = (1 + length_price * np.hypot(*shifts.T)).astype(np.float32)
    best = np.zeros((rows, columns), np.int32)
    kernels.share(
        "wz_search_blocks",
        *(target.whole, reference.whole, target.height, target.width, blocks.size, blocks.window),
        *(shifts, prices, len(shifts), best),
        count=best.size,
        grain=_SHARED_WORK // len(shifts) + 1,
    )
    return shifts[best].astype(np.float32)


@dataclass(frozen=True)
class Matcher:
    """Prices vectors from `first` to `second` by mean absolute difference.

    The blocks tile a picture at `position` between the two: at 0 they are those of `first`.
    `boundary` is the weight of how badly a block of `first` would fit its surroundings in `second`.
    """

    first: Reference
    second: Reference
    blocks: Blocks
    position: float = 0.0
    boundary: float = 0.0

    def costs(self, candidates: Floats) -> Floats:
        """Return the cost of each vector of a field, or of candidates."""
        first, blocks = self.first, self.blocks
        rows, columns = blocks.grid(first, self.second)
        count = _count(candidates, rows, columns)
        costs = np.empty(candidates.shape[:-1], np.float32)
        kernels.share(
            "wz_match_costs",
            *(first.quarters if self.position else first.whole, -self.position),
            *(self.second.quarters, 1 - self.position, first.height, first.width),
            *(blocks.size, blocks.window, self.boundary, _packed(candidates), count, costs),
            count=rows * columns,
            grain=_SHARED_WORK // count + 1,
        )
        return costs


def compensate(
    reference: Reference, blocks: Blocks, candidates: Floats, weights: Floats | None = None
) -> Floats:
    """Return the picture that a field, or a weighted mean of candidates, fetches from `reference`.

    Windows that are larger than the blocks overlap and fade into each other.
    """
    count = _count(candidates, *blocks.grid(reference))
    shares = np.broadcast_to(np.float32(1) if weights is None else weights, candidates.shape[:-1])
    sums, totals = np.zeros((2, *reference.whole.shape), np.float32)
    kernels.call(
        "wz_add_moved_blocks",
        *(reference.quarters, reference.height, reference.width, blocks.size, blocks.window),
        *(_fade(blocks.window), _packed(candidates), _packed(shares), count, sums, totals),
    )
    inside = np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]
    return np.asarray(sums[inside] / totals[inside]).clip(0, 255)


@lru_cache(maxsize=8)
def _shortest_first(down: range, across: range) -> Numbers:
    """Return every shift. An early good match lets the kernel drop the others sooner."""
    return np.array(sorted(product(down, across), key=lambda shift: hypot(*shift)), np.int32)


@cache
def _fade(window: int) -> Floats:
    return np.asarray(np.sin(np.pi * (np.arange(window) + 0.5) / window) ** 2, np.float32)


def _count(candidates: Floats, rows: int, columns: int) -> int:
    if candidates.shape[:2] != (rows, columns) or candidates.shape[-1] != 2:
        raise ValueError(f"vectors of shape {candidates.shape} for {rows}x{columns} blocks")
    return candidates.size // (2 * rows * columns)


def _packed(values: Floats) -> Floats:
    return np.ascontiguousarray(values, np.float32)
