"""View morphing (VM): rectify two pictures, morph them along their rows, and warp the result back.

After section 5.3.4 of Ouaret, "Selected Topics on Distributed Video Coding". Matched features steer
the morph. The three warps are composed, so that each picture is resampled only once.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from wzcam.codec.interpolation.frames import Interpolation
from wzcam.papers.sources import geometry
from wzcam.papers.sources.geometry import transformed
from wzcam.papers.sources.guesses import best_position, from_sides
from wzcam.papers.sources.surroundings import (
    BEFORE,
    NOW,
    Matrix,
    Predictor,
    Source,
    Surroundings,
    Unavailable,
)
from wzcam.transport.protocol.types import Planes

_FEWEST_MATCHES = 16  # feature matches that the fundamental matrix needs
_TOLERANCE = 1.0  # samples by which a match may miss its epipolar line
_CELL = 4  # samples along the side of a cell that shares one disparity
_NEAREST = 5  # matches that each cell takes its disparity from
_UNMATCHED = "needs features that match in both side cameras"


@dataclass(frozen=True)
class _Rectifier:
    """Homographies that make two cameras' epipolar lines the rows."""

    left: Matrix
    right: Matrix

    def morph(self, left: Planes, right: Planes, position: float) -> Interpolation:
        return self.morph_by(geometry.matched_points(left[0], right[0]), left, right, position)

    def morph_by(
        self, features: tuple[Matrix, Matrix], left: Planes, right: Planes, position: float
    ) -> Interpolation:
        starts, ends = transformed(features[0], self.left), transformed(features[1], self.right)
        level = np.abs(starts[:, 1] - ends[:, 1]) < 2 * _TOLERANCE
        if level.sum() < _NEAREST:
            raise Unavailable(_UNMATCHED)
        shifts = (ends - starts)[level]
        seen = (features[0] + position * (features[1] - features[0]))[level]
        rectify, _ = geometry.opencv().findHomography(seen, starts[level] + position * shifts)
        if rectify is None:
            raise Unavailable(_UNMATCHED)
        middle = transformed(geometry.sample_points(left[0].shape), rectify)
        field = _spread(seen, shifts, left[0].shape)
        places = (
            transformed(middle - position * field, np.linalg.pinv(self.left)),
            transformed(middle + (1 - position) * field, np.linalg.pinv(self.right)),
        )
        moved = geometry.warped(left, places[0]), geometry.warped(right, places[1])
        shares = np.float32(1 - position), np.float32(position)
        weights = [share * geometry.coverage(at) for share, at in zip(shares, places, strict=True)]
        return from_sides(moved, weights)


def _prepare(first: Surroundings) -> Predictor:
    left, right = first.both_sides(BEFORE if first.has_key_frames else NOW)
    features = geometry.matched_points(left[0], right[0])
    rectifier = _rectifier(*features, left[0].shape)
    position = best_position(first, partial(rectifier.morph_by, features))
    return lambda around: rectifier.morph(*around.both_sides(), position)


def _rectifier(starts: Matrix, ends: Matrix, shape: tuple[int, ...]) -> _Rectifier:
    cv2 = geometry.opencv()
    if len(starts) < _FEWEST_MATCHES:
        raise Unavailable(_UNMATCHED)
    fundamental, agree = cv2.findFundamentalMat(starts, ends, cv2.FM_RANSAC, _TOLERANCE)
    if fundamental is None or agree.sum() < _FEWEST_MATCHES:
        raise Unavailable(_UNMATCHED)
    kept = agree.ravel() > 0
    found, left, right = cv2.stereoRectifyUncalibrated(
        starts[kept], ends[kept], fundamental, shape[::-1]
    )
    if not found or not np.isfinite([left, right]).all():
        raise Unavailable(_UNMATCHED)
    return _Rectifier(left, right)


def _spread(points: Matrix, shifts: Matrix, shape: tuple[int, ...]) -> Matrix:
    """Give each sample the median shift of the features nearest to it, so wrong ones drop out."""
    cv2 = geometry.opencv()
    cells = geometry.sample_points(shape)[_CELL // 2 :: _CELL, _CELL // 2 :: _CELL]
    queries, known = cells.reshape(-1, 2).astype(np.float32), points.astype(np.float32)
    _, nearest = cv2.batchDistance(queries, known, cv2.CV_32F, K=_NEAREST)
    field = np.median(shifts[nearest], 1).reshape(cells.shape)
    return np.asarray(cv2.resize(field, shape[::-1]))


MORPHING = Source("view morphing", _prepare)
