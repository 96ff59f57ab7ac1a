"""What the decoder knows of a scene: the last picture, each block's past, and the slice in hand."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wzcam.codec import kernels, transform
from wzcam.codec.arrays import Floats, Numbers
from wzcam.codec.kernels import TILE
from wzcam.codec.transform import BASIS
from wzcam.transport.protocol.layout import ZIGZAG, BlockLayout
from wzcam.transport.protocol.types import Planes, Slice

MARGIN = 32  # samples around each plane
LONGEST_VECTOR = MARGIN - 6  # from a block at the edge, with room for the interpolation filter


class Picture:
    """All planes, less 128, stacked in one array so that kernels treat every block alike."""

    def __init__(self, layout: BlockLayout) -> None:
        self._shapes = layout.shapes
        sizes = [8 * np.array(grid.shape) + 2 * MARGIN for grid in layout.grids]
        tops = np.cumsum([0] + [height for height, _ in sizes])
        self.stride = -(-int(sizes[0][1]) // 16) * 16
        self.samples: Floats = np.zeros((tops[-1], self.stride), np.float32)
        self.with_margins = [
            self.samples[top : top + height, :width]
            for top, (height, width) in zip(tops, sizes, strict=False)
        ]
        self._tops = tops[layout.plane] + MARGIN + 8 * layout.row
        self._lefts = MARGIN + 8 * layout.column
        self._windows = sliding_window_view(self.samples, (8, 8), writeable=True)
        self.origins: Numbers = (self._tops * self.stride + self._lefts).astype(np.int32)

    def read(self, blocks: Numbers) -> Floats:
        """Return (blocks, 8, 8) samples."""
        return np.asarray(self._windows[self._tops[blocks], self._lefts[blocks]])

    def write(self, blocks: Numbers, pixels: Floats) -> None:
        """Replace blocks with (blocks, 8, 8) samples."""
        self._windows[self._tops[blocks], self._lefts[blocks]] = pixels.clip(-128, 127)

    def load(self, planes: Planes) -> None:
        """Take a picture in 8 bits, and repeat its edges into the margins."""
        for whole, plane in zip(self.with_margins, planes, strict=True):
            height, width = plane.shape
            inner = whole[MARGIN:-MARGIN, MARGIN:-MARGIN]
            np.subtract(plane, np.float32(128), out=inner[:height, :width])
            inner[height:, :width] = inner[height - 1, :width]
            inner[:, width:] = inner[:, width - 1, None]
        self.extend_edges()

    def extend_edges(self, reach: int = MARGIN) -> None:
        """Repeat each plane's outermost samples into its margin."""
        outer, inner = MARGIN - reach, MARGIN
        for plane in self.with_margins:
            for view in (plane, plane[::-1]):
                view[outer:inner, inner:-inner] = view[inner, inner:-inner]
            plane[:, outer:inner] = plane[:, inner, None]
            plane[:, -inner : plane.shape[1] - outer] = plane[:, -inner - 1, None]

    def coefficients(self, origins: Numbers, columns: int) -> Floats:
        """Return the (64, columns) coefficients of the blocks at `origins`; the rest are zero."""
        out = np.zeros((64, columns), np.float32)
        arguments = (self.samples, self.stride, origins, BASIS, ZIGZAG, out, columns)
        kernels.call("wz_forward_blocks", *arguments, 0, len(origins))
        return out

    def planes(self) -> Planes:
        """Return the picture in 8 bits, at its true size."""
        return tuple(
            (plane[MARGIN : MARGIN + height, MARGIN : MARGIN + width] + 128.5).astype(np.uint8)
            for plane, (height, width) in zip(self.with_margins, self._shapes, strict=True)
        )


AROUND = np.array(
    [
        *[(0, 0), (0, -1), (0, 1), (-1, 0), (1, 0)],
        *[(-1, -1), (-1, 1), (1, -1), (1, 1)],
        *[(0, -2), (0, 2), (-2, 0), (2, 0)],
    ]
)
"""A block, its left, right, upper and lower neighbours, its corners, and four further out."""


def around_among(chosen: np.ndarray, around: Numbers, count: int) -> Numbers:
    """Return the neighbour table of some of `count` blocks, in which the others are absent."""
    places = np.full(count + 1, len(chosen), np.int32)
    places[chosen] = np.arange(len(chosen))
    return np.asarray(places[around[chosen]])


def _tiles(layout: BlockLayout) -> tuple[Numbers, Numbers]:
    padded = [np.pad(grid, (1, 2), constant_values=layout.count) for grid in layout.grids]
    windows = [sliding_window_view(grid, (4, 4))[::2, ::2].reshape(-1, 4, 4) for grid in padded]
    tiles, tile_of = np.concatenate(windows), np.empty(layout.count + 1, np.int32)
    tile_of[tiles[:, 1:3, 1:3]] = np.arange(len(tiles))[:, None, None]
    return tiles.reshape(-1, 16), tile_of


class Scene:
    """The picture, and arrays by block number. `outside` is the number of no block."""

    def __init__(self, layout: BlockLayout) -> None:
        count = self.outside = layout.count
        self.picture = Picture(layout)
        self.older_samples = self.picture.samples.copy()
        """The picture before that one."""
        self.draft = Picture(layout)
        """Room for a picture whose slice is only partly known."""
        self.frames = 0
        self.chroma = layout.plane > 0
        self.around: Numbers = np.empty((count, len(AROUND)), np.int32)
        for grid in layout.grids:
            padded = np.pad(grid, 2, constant_values=self.outside)
            rows, columns = np.indices(grid.shape)[..., None] + 2
            self.around[grid] = padded[rows + AROUND[:, 0], columns + AROUND[:, 1]]
        self.tiles, self.tile_of = _tiles(layout)
        """Blocks in groups of 2x2, each with the 12 around it; and each block's group."""
        self.around_or_self = np.where(self.around == count, self.around[:, :1], self.around)
        self.on_edge = (self.around[:, 1:5] == count).any(1)
        luma = layout.grids[0]
        self.luma_blocks = luma
        """Their numbers, by row and column."""
        self.covered: Numbers = luma[
            np.minimum(2 * layout.row[:, None] + [0, 0, 1, 1], luma.shape[0] - 1),
            np.minimum(2 * layout.column[:, None] + [0, 1, 0, 1], luma.shape[1] - 1),
        ]
        """For a chroma block, the four luma blocks of the same area."""
        self.luma_origins: Numbers = np.where(
            self.chroma, self.picture.origins[self.covered[:, 0]], -1
        )

        sizes = 8 * np.array([grid.shape for grid in layout.grids])[layout.plane]
        corners = 8 * np.stack([layout.row, layout.column], axis=1)
        self.vector_limits: Floats = np.array(
            [-corners - LONGEST_VECTOR, sizes - 8 - corners + LONGEST_VECTOR], np.float32
        )
        """The least and the greatest (y, x) vectors that keep a block within the margins."""
        self.vectors: Floats = np.zeros((2, count, 2), np.float32)
        """The last frame's narrowly and widely pooled motion, as (y, x)."""
        self.unmatched = np.zeros(64)
        """By known positions, about how many blocks a far search lately found no match for."""
        self.coded_at = np.zeros(count, np.int64)
        self.step: Floats = np.full(count, 64, np.float32)
        """The step that each block was last coded with."""
        self.surprise: Floats = np.zeros((count, 64), np.float32)
        """A running mean of the size of the model's errors."""
        self.widening: Floats = np.zeros(64, np.float32)
        """By position, the log of the factor by which the model's scales have fallen short."""
        self.foreseen: Floats = np.zeros((count, 64), np.float32)
        """The coefficients that the past predicted, when each block was last coded."""
        self.drift: Floats = np.zeros(count, np.float32)
        """How far each DC moved from its motion-compensated value in the last frame."""
        self.background: Floats = np.zeros((count, 64), np.float32)
        self.background_frames = np.zeros(count, np.int64)
        self.changed_at = np.zeros(count, np.int64)


class CodedBlocks:
    """One slice's coded blocks, and what is known of their coefficients so far.

    Arrays have a row for each position and a column for each block, by rank. There are always spare
    columns. The first, number `count`, stands in for neighbours that are skipped or absent.
    """

    def __init__(
        self,
        scene: Scene,
        numbers: Numbers,
        qps: np.ndarray,
        settled: NDArray[np.bool_],
        share_coded: float,
    ) -> None:
        self.scene, self.numbers = scene, numbers
        self.count = len(self.numbers)
        self.tiles = self.count // TILE + 1
        self.columns = self.tiles * TILE
        self.share_coded = share_coded
        self.origins = scene.picture.origins[self.numbers]
        self.chroma = scene.chroma[self.numbers]
        self.settled = settled

        self.ranks: Numbers = np.full(scene.outside + 1, self.count, np.int32)
        self.ranks[self.numbers] = np.arange(self.count)
        self.around: Numbers = np.full((self.columns, scene.around.shape[1]), self.count, np.int32)
        self.around[: self.count] = self.ranks[scene.around[self.numbers]]
        self.sides = np.ascontiguousarray(self.around[:, 1:5].T, np.intp)
        self.coded_sides: Floats = (self.sides < self.count).sum(0, np.float32)
        self._per_side = 1 / np.maximum(self.coded_sides, 1)

        padded = np.full(self.columns, qps.max())  # spare columns take the coarsest
        padded[: self.count] = qps
        self.steps: Floats = transform.STEPS.take(padded, axis=1)
        self.step: Floats = self.steps[0]

        self.known_count = 0
        self.ahead: NDArray[np.bool_] | None = None
        """By rank, the blocks whose next stage is known already, while only some are."""
        self.known: Floats = np.zeros((64, self.columns), np.float32)
        """The best estimate of the first `known_count` positions."""
        self.surprise: Floats = np.zeros((64, self.columns), np.float32)
        """How far each of those lay from what the model expected."""

    @classmethod
    def of_slice(cls, header: Slice, scene: Scene) -> "CodedBlocks":
        qps = np.where(header.settled, header.steering.qp_settled, header.steering.qp_changed)
        share = len(header.blocks) / header.block_count
        return cls(scene, header.blocks, qps, header.settled, share)

    def padded(self, by_rank: np.ndarray) -> Floats:
        """Widen an array whose last axis is the rank to all columns, with zeros."""
        out = np.zeros((*by_rank.shape[:-1], self.columns), np.float32)
        out[..., : self.count] = by_rank
        return out

    def mean_of_sides(self, values: Floats) -> Floats:
        """Average over each block's coded edge neighbours. Column `count` must be zero."""
        return np.asarray(values.take(self.sides, axis=-1).sum(-2) * self._per_side)

    def noise_floor(self) -> Floats:
        """Return the squared error over the known positions that means nothing, for each block."""
        return np.asarray((self.step * self.step / 24 + 2) * max(self.known_count, 1) ** 0.8)
