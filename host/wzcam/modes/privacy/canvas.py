"""The private blocks' samples. They are made apart, so the main decoder never holds them."""

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.effort import Effort
from wzcam.codec.indices.pictures import Picture
from wzcam.codec.indices.range_code import Rows
from wzcam.codec.networks import networks_for
from wzcam.codec.predictor import SlicePredictor, compose_frame
from wzcam.codec.scene import Scene
from wzcam.codec.standing_orders import STAGES
from wzcam.transport.protocol.layout import BlockLayout, positions
from wzcam.transport.protocol.types import Planes


class Canvas:
    def __init__(self, layout: BlockLayout) -> None:
        self.planes: Planes = ()
        self._layout = layout
        self._scene = Scene(layout)

    def paint(self, rows: Rows, private: NDArray[np.int32], public: Planes) -> None:
        """Reconstruct the coded `rows`, with the public picture for their surroundings."""
        scene, layout = self._scene, self._layout
        around = np.setdiff1d(scene.around_or_self[private], private)
        lines, samples = np.arange(8), np.empty((len(around), 8, 8), np.float32)
        for number, plane in enumerate(public):
            chosen = layout.plane[around] == number
            y = np.minimum(8 * layout.row[around[chosen], None] + lines, plane.shape[0] - 1)
            x = np.minimum(8 * layout.column[around[chosen], None] + lines, plane.shape[1] - 1)
            samples[chosen] = plane[y[:, :, None], x[:, None, :]]
        slices = []
        for header, indices in Picture(rows).slices(False, 0, 0):
            predictor = SlicePredictor(header, scene, networks_for(Effort.DEFAULT))
            for bands in STAGES:
                wanted = positions(*bands)
                predictor.absorb(predictor.predict(wanted), indices[:, wanted])
            slices.append(predictor.finish())
        scene.picture.write(around, samples - 128)
        self.planes = compose_frame(scene, slices)
