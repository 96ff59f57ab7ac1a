"""Features and warps, from OpenCV. Points are rows of (x, y), in luma samples."""

from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wzcam.codec.arrays import Floats
from wzcam.papers.sources.guesses import Moved
from wzcam.papers.sources.surroundings import Matrix, Unavailable
from wzcam.transport.protocol.types import Planes

UNSEEN = np.float32(1e-3)  # the weight of a camera that does not see a sample
_MOST_FEATURES = 2000
_LEAST_CONTRAST = 0.02  # SIFT's threshold for keeping a feature
_MATCH_RATIO = 0.75  # Lowe's test: the best match's distance over the second best's is below this
_FAR = 1e4  # keeps points at infinity within what a warp accepts


def opencv() -> Any:
    try:
        return import_module("cv2")
    except ImportError as error:
        raise Unavailable("needs OpenCV: pip install 'wzcam[multiview]'") from error


def matched_points(first: NDArray[np.uint8], second: NDArray[np.uint8]) -> tuple[Matrix, Matrix]:
    """Return where the same features lie in two planes. Some pairs will be wrong."""
    cv2 = opencv()
    finder = cv2.SIFT_create(_MOST_FEATURES, contrastThreshold=_LEAST_CONTRAST)
    (starts, ours), (ends, theirs) = (finder.detectAndCompute(p, None) for p in (first, second))
    found = cv2.BFMatcher().knnMatch(ours, theirs, 2) if starts and len(ends) > 1 else []
    pairs = [
        (starts[best.queryIdx].pt, ends[best.trainIdx].pt)
        for best, second_best in found
        if best.distance < _MATCH_RATIO * second_best.distance
    ]
    points = np.array(pairs, np.float64).reshape(-1, 2, 2)
    return points[:, 0], points[:, 1]


def sample_points(shape: tuple[int, ...]) -> Matrix:
    """Return the place of every sample, as (rows, columns, 2)."""
    return np.dstack(list(np.indices(shape, np.float64)[::-1]))


def transformed(points: Matrix, homography: Matrix) -> Matrix:
    mapped = points @ homography[:, :2].T + homography[:, 2]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.nan_to_num(mapped[..., :2] / mapped[..., 2:]).clip(-_FAR, _FAR))


def warped(planes: Planes | Moved, points: Matrix) -> Moved:
    """Fetch each luma sample from its point, and chroma likewise."""
    cv2 = opencv()
    whole = points.astype(np.float32)
    halved = (whole[::2, ::2] + whole[1::2, 1::2] - 1) / 4
    return tuple(
        cv2.remap(
            np.asarray(plane, np.float32),
            halved if number else whole,
            None,
            cv2.INTER_CUBIC,
            borderMode=cv2.BORDER_REPLICATE,
        ).clip(0, 255)
        for number, plane in enumerate(planes)
    )


def coverage(points: Matrix) -> Floats:
    """Return a weight for each sample: 1 if its point lies within the picture."""
    rows, columns = points.shape[:2]
    x, y = points[..., 0], points[..., 1]
    inside = (x > -0.5) & (x < columns - 0.5) & (y > -0.5) & (y < rows - 0.5)
    return np.where(inside, np.float32(1), UNSEEN)
