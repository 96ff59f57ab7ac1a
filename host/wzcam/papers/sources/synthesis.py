"""View synthesis prediction (VSP): the side cameras' pictures, moved by depth and calibration.

After section 5.3.3 of Ouaret, "Selected Topics on Distributed Video Coding". The depth maps are
other cameras', since the frame's own would give its outlines away.
"""

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.interpolation.frames import Interpolation
from wzcam.papers.sources import geometry
from wzcam.papers.sources.guesses import from_one, from_sides
from wzcam.papers.sources.surroundings import NOW, OWN, Matrix, Source, Surroundings, Unavailable

_HIDDEN = 1.05  # a point this many times as far as another on its ray is behind it


def synthesise(around: Surroundings) -> Interpolation:
    cameras = around.projections
    if not around.depths or not {OWN, *around.sides, *around.depths} <= cameras.keys():
        raise Unavailable("needs a depth map with its calibration")
    if not around.sides:
        raise Unavailable("needs another camera")
    depth = _own_depth(around)
    moved, weights = [], []
    for side in around.sides:
        places, distances = _reprojected(depth, cameras[OWN], cameras[side])
        nearest = _nearest_surface(places, distances)[_cells(places)]
        seen = distances < _HIDDEN * nearest
        moved.append(geometry.warped(around.pictures[side, NOW], places))
        weights.append(np.where(seen, geometry.coverage(places), geometry.UNSEEN))
    if len(moved) == 1:
        return from_one(moved[0])
    return from_sides(moved, weights)


def _own_depth(around: Surroundings) -> Matrix:
    cameras = around.projections
    seen = [_reprojected(d, cameras[camera], cameras[OWN]) for camera, d in around.depths.items()]
    depth = np.min([_nearest_surface(*each) for each in seen], 0)
    known = np.isfinite(depth)
    if not known.any():
        raise Unavailable("needs a depth map that covers some of its view")
    # What no map shows was hidden, so it belongs to the further of the surfaces on either side.
    depth = np.where(known, depth, 0)
    filled = np.maximum(_carried(depth), _carried(depth[:, ::-1])[:, ::-1])
    return np.where(filled > 0, filled, depth.max())


def _carried(depth: Matrix) -> Matrix:
    """Fill each 0 with the last other value in its row."""
    columns = np.maximum.accumulate(np.where(depth > 0, np.arange(depth.shape[1]), 0), 1)
    return np.take_along_axis(depth, columns, 1)


def _reprojected(depth: Matrix, start: Matrix, end: Matrix) -> tuple[Matrix, Matrix]:
    """Return each sample's place and depth in another camera; the depth is infinite if unknown."""
    rays = np.dstack([geometry.sample_points(depth.shape), np.ones(depth.shape)])
    turn = end[:, :3] @ np.linalg.inv(start[:, :3])
    seen = (rays * depth[..., None] - start[:, 3]) @ turn.T + end[:, 3]
    distances = np.where((depth > 0) & (seen[..., 2] > 0), seen[..., 2], np.inf)
    return seen[..., :2] / distances[..., None], distances


def _nearest_surface(places: Matrix, distances: Matrix) -> Matrix:
    nearest = np.full(distances.shape, np.inf)
    np.minimum.at(
        nearest, _cells(places), np.where(geometry.coverage(places) == 1, distances, np.inf)
    )
    return nearest


def _cells(places: Matrix) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    rows, columns = places.shape[:2]
    nearest = np.rint(places).clip(0, (columns - 1, rows - 1)).astype(np.intp)
    return nearest[..., 1], nearest[..., 0]


SYNTHESIS = Source("VSP", lambda _: synthesise)
