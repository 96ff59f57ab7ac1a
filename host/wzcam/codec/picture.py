"""The last decoded picture, kept in floating point with margins for the motion search."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wzcam.codec import kernels
from wzcam.codec.arrays import Floats, Numbers
from wzcam.codec.transform import BASIS
from wzcam.transport.protocol.layout import ZIGZAG, BlockLayout
from wzcam.transport.protocol.types import Planes

MARGIN = 32  # holds the longest vector and the interpolation filter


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
