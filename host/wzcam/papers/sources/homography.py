"""Each side camera's picture, warped as if the scene were one plane.

After section 5.3.2 of Ouaret, "Selected Topics on Distributed Video Coding". The homography is
fitted once, to the first key frame, by a truncated quadratic error. Equation 5.3 has its inequality
reversed: it is the samples with a large error that are left out.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.interpolation.frames import Interpolation
from wzcam.papers.sources import geometry
from wzcam.papers.sources.guesses import error_of, from_one, from_sides
from wzcam.papers.sources.surroundings import (
    BEFORE,
    LEFT,
    NOW,
    OWN,
    RIGHT,
    Matrix,
    Predictor,
    Source,
    Surroundings,
    Unavailable,
)

_THRESHOLD = 12.0  # grey levels
_STEPS = 12  # iterations of the fit
_DAMPING = 1e-4  # the share of the curvature's diagonal that is added to keep a step short
_FEWEST_MATCHES = 8  # feature matches that a first estimate needs
_TOLERANCE = 2.0  # samples by which a match may miss the homography
_MOST_SAMPLES = 30_000


def fit(target: NDArray[np.uint8], side: NDArray[np.uint8]) -> Matrix:
    """Return the homography that takes the samples of `target` to their places in `side`."""
    cv2, starts = geometry.opencv(), [np.eye(3)]
    ours, theirs = geometry.matched_points(target, side)
    if len(ours) >= _FEWEST_MATCHES:
        found, _ = cv2.findHomography(ours, theirs, cv2.RANSAC, _TOLERANCE)
        starts += [] if found is None else [found]
    return min((_descend(target, side, start) for start in starts), key=lambda end: end[0])[1]


def _descend(
    target: NDArray[np.uint8], side: NDArray[np.uint8], homography: Matrix
) -> tuple[float, Matrix]:
    """Take damped Gauss-Newton steps, and return the least error with its homography."""
    stride = int(np.sqrt(target.size / _MOST_SAMPLES)) + 1
    some = np.s_[::stride, ::stride]
    points, scale = geometry.sample_points(target.shape), max(target.shape)
    x, y = np.moveaxis(points[some] / scale, -1, 0)
    units = np.diag([scale, scale, 1.0])
    tried = []
    for _ in range(_STEPS):
        places = geometry.transformed(points, homography)
        (moved,) = geometry.warped((side,), places)
        errors = (target - moved)[some]
        kept = (np.abs(errors) < _THRESHOLD) & (geometry.coverage(places)[some] == 1)
        tried.append((float(np.where(kept, errors**2, _THRESHOLD**2).mean()), homography))
        down, across = (scale * np.gradient(moved, axis=axis)[some] for axis in (0, 1))
        outward = -(across * x + down * y)
        terms = across * x, across * y, across, down * x, down * y, down, outward * x, outward * y
        slopes = np.stack(terms, -1)[kept]
        curvature = slopes.T @ slopes
        curvature += np.diag(_DAMPING * curvature.diagonal() + 1)
        step = np.append(np.linalg.solve(curvature, slopes.T @ errors[kept]), 0).reshape(3, 3)
        homography = homography @ units @ (np.eye(3) + step) @ np.linalg.inv(units)
    return min(tried, key=lambda each: each[0])


def _prepare(sides: tuple[int, ...], first: Surroundings) -> Predictor:
    if len(sides) == 2 or not first.has_key_frames:
        first.both_sides()
    elif sides[0] not in first.sides:
        raise Unavailable("needs a camera on that side")
    if first.has_key_frames:
        own = first.pictures[OWN, BEFORE][0]
        points = geometry.sample_points(own.shape)
        fitted = {side: fit(own, first.pictures[side, BEFORE][0]) for side in sides}
    else:
        left, right = (planes[0] for planes in first.both_sides())
        points, fitted = geometry.sample_points(left.shape), _halves(fit(left, right), left.shape)
    return partial(_predict, {side: geometry.transformed(points, fitted[side]) for side in sides})


def _halves(left_to_right: Matrix, shape: tuple[int, ...]) -> dict[int, Matrix]:
    """With no key frame to fit to, take the camera to be half way between its neighbours."""
    corners = np.array([(x, y) for x in (0, shape[1]) for y in (0, shape[0])], np.float64)
    ends = {LEFT: corners, RIGHT: geometry.transformed(corners, left_to_right)}
    middle = ((ends[LEFT] + ends[RIGHT]) / 2).astype(np.float32)
    solve = geometry.opencv().getPerspectiveTransform
    return {side: solve(middle, end.astype(np.float32)) for side, end in ends.items()}


def _predict(places: dict[int, Matrix], around: Surroundings) -> Interpolation:
    moved = [geometry.warped(around.pictures[side, NOW], at) for side, at in places.items()]
    if len(moved) == 2:
        weights = [geometry.coverage(at) for at in places.values()]
        return from_sides(moved, weights)
    if not around.has_key_frames:
        return from_one(moved[0])
    ((side, at),) = places.items()
    last_time = geometry.warped(around.pictures[side, BEFORE], at)
    return from_one(moved[0], error_of(last_time, around.pictures[OWN, BEFORE]))


FROM_LEFT = Source("homography, left", partial(_prepare, (LEFT,)))
FROM_RIGHT = Source("homography, right", partial(_prepare, (RIGHT,)))
AVERAGE = Source("homography, average", partial(_prepare, (LEFT, RIGHT)))
