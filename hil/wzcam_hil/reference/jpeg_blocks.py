"""From a JPEG's coefficients to signatures, and to those of our transform."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from wzcam_hil.reference.jpeg_file import read_file
from wzcam_hil.reference.planes import Place, Samples, ceil_div
from wzcam_hil.reference.signature import PATTERNS
from wzcam_hil.reference.transform import ZIGZAG, Indices, T, dead_zone, quantise_coefficients
from wzcam_target import Settings

DCT = np.cos(np.outer(np.arange(8), 2 * np.arange(8) + 1) * np.pi / 16) / 2
DCT[0] /= np.sqrt(2)

COMMON_FACTORS = np.array([8, 1, 4, 1, 8, 1, 4, 1])  # of the rows of T
LENGTHS = np.linalg.norm(T, axis=1) / COMMON_FACTORS
GAINS = np.round(256 * np.outer(LENGTHS, LENGTHS)) / 256  # over an orthonormal transform
LEAKS = np.round(4096 * T @ DCT.T / np.linalg.norm(T, axis=1)[:, None]) * (1 - np.eye(8)) / 4096
LARGE = 4  # dead zones
BY_COLUMNS = [8 * row + column for column in range(8) for row in range(8)]

QUARTERS = np.eye(4).reshape(4, 2, 2).repeat(4, 1).repeat(4, 2)

# How a file's block lies in one of ours, along one axis: as a matrix from its samples to ours.
WHOLE, FIRST, SECOND, MIRRORED = range(4)
_HALVED = np.eye(4).repeat(2, 1) / 2
PLACINGS = {
    WHOLE: np.eye(8),
    FIRST: np.vstack([_HALVED, 0 * _HALVED]),
    SECOND: np.vstack([0 * _HALVED, _HALVED]),
}


@cache
def halving(placing: int) -> Samples:
    """Return the matrix from the frequencies of the file's block to those of the halved one."""
    if placing == MIRRORED:  # the first half, where the picture ends before the second
        return np.asarray(halving(FIRST) * np.array([2, 0] * 4)[:, None])
    return np.asarray(np.round(1024 * DCT @ PLACINGS[placing] @ DCT.T) / 1024)


@cache
def weights_q19(down: int, across: int, gain: int) -> Samples:
    """Return what a unit of each coefficient adds to each of the signature's four values."""
    rows, columns = (
        PLACINGS[FIRST if placing == MIRRORED else placing] @ np.round(2048 * DCT).T
        for placing in (down, across)
    )
    return np.asarray(np.floor(rows.T @ (4 * QUARTERS + gain * PATTERNS) @ columns / 512))


def _rounded(values: Samples | float) -> Samples:
    return np.asarray(np.floor(values + 0.5))


def _indices(coefficients: Samples, qp: int) -> Indices:
    return quantise_coefficients(coefficients * np.outer(COMMON_FACTORS, COMMON_FACTORS), qp)


def _worth_keeping(
    coefficients: Samples, qp: int, cells: list[int]
) -> Iterator[tuple[int, int, float]]:
    """Yield the row, column and value of the DC and of those outside the dead zone, in order."""
    for cell in cells:
        if abs(value := float(coefficients.flat[cell])) > dead_zone(qp) or not cell:
            yield cell // 8, cell % 8, min(max(value, -1024), 1024)


def _convert(coefficients: Samples, qp: int, cells: list[int]) -> Indices:
    """Carry each coefficient over, and then the leaks of the large ones."""
    ours, least = np.zeros((8, 8)), dead_zone(qp)

    def add(row: int, column: int, value: float) -> None:
        most = 1024 * GAINS[row, column]
        total = ours[row, column] + _rounded(value * GAINS[row, column])
        ours[row, column] = np.clip(total, -most, most)
        if (row or column) and not _indices(ours, qp)[ZIGZAG.index(8 * row + column)]:
            ours[row, column] = 0

    kept = list(_worth_keeping(coefficients, qp, cells))
    for each in kept:
        add(*each)
    for row, column, value in kept[1:]:
        if abs(value) <= LARGE * least:
            continue
        down = [(to, column, LEAKS[to, row]) for to in range(8)]
        across = [(row, to, LEAKS[to, column]) for to in range(8)]
        for to_row, to_column, share in down + across:
            if abs(quarters := float(_rounded(4 * value * share))) > least:
                add(to_row, to_column, quarters / 4)
    return _indices(ours, qp)


def _sources(at: int, halved: bool, count: int) -> list[tuple[int, int]]:
    """Return the file's blocks that make ours along one axis, each with its placing."""
    if not halved:
        return [(at, WHOLE)]
    return [(2 * at, FIRST), (2 * at + 1, SECOND)] if 2 * at + 1 < count else [(2 * at, MIRRORED)]


class JpegFrame:
    def __init__(self, settings: Settings, data: bytes) -> None:
        self._components, length = read_file(data, settings.width, settings.height)
        self._rows, self._columns = ceil_div(settings.height, 8), ceil_div(settings.width, 8)
        self.middle = data[length // 2 :][: min(settings.width, length // 2)]

    def signatures(self, order: list[Place], gain: int) -> Samples:
        sums_q7 = np.full((len(order), 4), 128 * 128 + 64.0)
        for sums, place in zip(sums_q7, order, strict=True):
            for indices, steps, down, across in self._parts(place):
                weights_q7 = np.floor(weights_q19(down, across, gain) * steps / 4096 + 0.5)
                sums += np.sum(weights_q7 * indices, axis=(1, 2))
        sums_q7[:, 1::2] += sums_q7[:, ::2] // 65536  # two sums share a word
        values = sums_q7 // 128 % 512
        return np.asarray(np.minimum(values, 511 - values))

    def indices(self, place: Place, qp: int) -> Indices:
        halved = np.zeros((8, 8))
        for indices, steps, down, across in self._parts(place):
            if down == across == WHOLE:
                return _convert(indices * steps, qp, ZIGZAG)
            for row, column, value in _worth_keeping(indices * steps, qp, ZIGZAG):
                line = _rounded(16 * value * halving(across)[:, column]) / 16
                halved += np.outer(halving(down)[:, row], line)
        return _convert(_rounded(halved), qp, BY_COLUMNS)

    def _parts(self, place: Place) -> Iterator[tuple[Samples, Samples, int, int]]:
        """Yield the indices, steps and placings of the file's blocks that make one of ours."""
        if place.plane >= len(self._components):
            return
        luma, own = self._components[0], self._components[place.plane]
        halve_down = place.plane > 0 and own.down == luma.down
        halve_across = place.plane > 0 and own.across == luma.across
        for row, down in _sources(place.row, halve_down, self._rows):
            for column, across in _sources(place.column, halve_across, self._columns):
                yield own.indices[row, column], own.steps, down, across
