"""Finds roughly where another camera's picture lies over this one's, from block means alone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from wzcam.codec.arrays import Floats
from wzcam.codec.multiview.prediction.warping import Matrix

MOST_CELLS = 48  # across a thumbnail; larger cells put up with a larger picture's parallax
ZOOMS = {1.0: 1.0, 0.87: 0.9, 1.15: 0.9}
"""Scales that are tried, and how far each is believed."""
MOST_AREA = 6  # the other picture may cover this many times this one's area
LEAST_DEVIATIONS = 6.0  # standard deviations by which the best shift must stand out from chance
LEAST_LIKENESS = 0.35
"""Of QCIF training pairs, about one in twenty unrelated ones reaches a likeness of 0.3."""


class CoarseAlignment(NamedTuple):
    matrix: Matrix
    gain: float  # from the other camera's luma to this one's, both less 128
    offset: float
    likeness: float  # 0 for unrelated pictures, and near 1 for the same


def align_coarsely(
    means: Floats, shape: tuple[int, ...], luma: NDArray[np.uint8]
) -> CoarseAlignment | None:
    """Return where `luma` lies, if it shows the same scene as a picture of this `shape`.

    `means` holds that picture's block means, less 128, and NaN for any not yet decoded.
    """
    factor = -(-max(means.shape) // MOST_CELLS)
    rows, columns = np.array(means.shape) // factor
    cells = means[: rows * factor, : columns * factor].reshape(rows, factor, columns, factor)
    own = cells.mean((1, 3))
    if np.count_nonzero(~np.isnan(own)) < LEAST_DEVIATIONS**2:
        return None
    ratios = np.divide(luma.shape, shape)
    # The same field of view, stretched or cropped, or else the same pitch of samples.
    bases = {(1.0, 1.0), (ratios[0], ratios[1]), (ratios[0],) * 2, (ratios[1],) * 2}
    image, found = Image.fromarray(luma), []
    for base in sorted(bases):
        for zoom, belief in ZOOMS.items():
            pitch = 4 * factor * zoom * np.array(base)
            if match := _match(own, image, pitch, 4 * factor):
                found.append((belief * match.likeness, match))
    return max(found, key=lambda each: each[0])[1] if found else None


def _match(
    own: Floats, image: Image.Image, pitch: np.ndarray, half_cell: int
) -> CoarseAlignment | None:
    """Try every shift by half a cell, which is `pitch` of the other picture's samples."""
    rows, columns = (image.size[::-1] / pitch).astype(int).tolist()
    if min(rows, columns) < 4 or rows * columns > 4 * MOST_AREA * own.size:
        return None
    box = (0, 0, min(columns * pitch[1], image.width), min(rows * pitch[0], image.height))
    halves = np.asarray(image.resize((columns, rows), Image.Resampling.BOX, box), np.float32) - 128
    other = (halves[1:, 1:] + halves[1:, :-1] + halves[:-1, 1:] + halves[:-1, :-1]) / np.float32(4)
    spaced = np.zeros(2 * np.array(own.shape), np.float32)
    spaced[::2, ::2] = _detail(own, 2)
    detail = _detail(other, 4)
    size = (-(-np.add(spaced.shape, other.shape) // 16) * 16).tolist()
    ours, theirs = (np.fft.rfft2(np.stack([each, each**2]), size) for each in (spaced, detail))
    products, squares = np.fft.irfft2(ours.conj() * theirs, size)
    deviations = products / np.sqrt(np.abs(squares) + 1)
    peak = np.array(np.unravel_index(deviations.argmax(), deviations.shape))
    best = float(deviations.max())
    likeness = best / np.count_nonzero(~np.isnan(own)) ** 0.5
    if best < LEAST_DEVIATIONS or likeness < LEAST_LIKENESS:
        return None

    shift = np.where(peak < other.shape, peak, peak - size)
    cells = np.argwhere(~np.isnan(own))
    cells = cells[((2 * cells + shift >= 0) & (2 * cells + shift < other.shape)).all(1)]
    here, there = own[tuple(cells.T)], other[tuple((2 * cells + shift).T)]
    gain = float(np.clip((here.std() + 1) / (there.std() + 1), 0.3, 3))
    matrix = np.diag([*(pitch / half_cell), 1])
    matrix[:2, 2] = shift * pitch
    return CoarseAlignment(matrix, gain, float(here.mean() - gain * there.mean()), likeness)


def _detail(cells: Floats, reach: int) -> Floats:
    """Return what sets cells apart from those around, evened out so that no one edge decides."""
    present = ~np.isnan(cells)
    filled = np.where(present, cells, 0)
    down, across = (np.abs(np.arange(n)[:, None] - np.arange(n)) <= reach for n in cells.shape)
    sums, counts = down @ np.stack([filled, present], dtype=np.float32) @ across
    detail = (filled - sums / np.maximum(counts, 1)) * present
    return np.asarray(np.tanh(detail / (0.7 * np.abs(detail[present]).mean() + 0.5)), np.float32)
