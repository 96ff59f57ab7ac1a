"""Takes out block edges and ringing, and adds back remembered detail, within the verified bins."""

from dataclasses import dataclass

import numpy as np

from wzcam.codec import kernels, transform
from wzcam.codec.arrays import Floats, Indices, Numbers
from wzcam.codec.restoration import Bins, GuidedBlocks, Restorer
from wzcam.codec.scene import Picture

PREDICTED, PREDICTED_IN_BINS, OLDER, BACKGROUND, CENTRES = range(5)
"""The guides. For a chroma block, a guess from its luma takes the place of the older picture."""
CONFINED = (0, 1, 1, 1, 0)
EDGE_REACH = 4  # samples beyond a plane that the filter's inputs read


@dataclass(frozen=True)
class Unfiltered(GuidedBlocks):
    """One slice's coded blocks as their coefficients give them."""

    bins: Bins
    luma_origins: Numbers  # of a chroma block's luma, and -1 for a luma block
    restorer: Restorer

    def filtered(self, picture: Picture) -> Floats:
        """Return the (blocks, 8, 8) samples. `picture` must hold the unfiltered ones."""
        kernels.share(
            "wz_follow_luma",
            *(picture.samples, picture.stride, picture.origins[self.numbers], self.luma_origins),
            *(self.units, self.guides.ravel()[64 * OLDER :]),
            count=len(self.numbers),
            grain=300,
        )
        pixels = self.restorer.restore(picture, self)
        self.bins.confine(pixels)
        return pixels


def bins_of(indices: Indices, steps: Floats) -> Bins:
    """Return the limits of the coefficients that have these (64, columns) indices."""
    rounding, values = transform.ROUNDING[:, None], indices.astype(np.float32)
    low = values - np.where(indices > 0, rounding, 1 - rounding)
    high = values + np.where(indices < 0, rounding, 1 - rounding)
    return Bins(low * steps, high * steps)
